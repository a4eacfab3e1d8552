//! Pictures, arrays, tables and meshes on disk, read tolerantly and written atomically
