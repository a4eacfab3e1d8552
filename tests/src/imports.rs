//! Finds the modules of a crate that import each other in a circle.
//!
//! Two modules are compared where their paths part: `a::x` using `b::y` counts as `a` using `b`. A
//! name that is re-exported counts for the module that defines it. A module may use what its parent
//! defines, and tests may use anything.

use proc_macro2::{TokenStream, TokenTree};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use syn::visit::{self, Visit};
use syn::{Attribute, Item, Meta, UseTree};

/// From the crate's root, or as it is written.
type Names = Vec<String>;

#[derive(Default)]
struct Module {
    defined: BTreeSet<String>,
    /// Each name that a `use` brings in, and the paths of the globs.
    imported: BTreeMap<String, Names>,
    globs: Vec<Names>,
    /// Every path in it.
    paths: Vec<Names>,
}

impl Module {
    fn add_use(&mut self, before: &[String], tree: &UseTree) {
        let with = |name: &syn::Ident| [before, &[name.to_string()]].concat();
        let (name, path) = match tree {
            UseTree::Path(path) => return self.add_use(&with(&path.ident), &path.tree),
            UseTree::Group(group) => {
                return group.items.iter().for_each(|it| self.add_use(before, it));
            }
            UseTree::Glob(_) => {
                self.globs.push(before.into());
                return self.paths.push(before.into());
            }
            UseTree::Name(it) if it.ident == "self" => {
                (before[before.len() - 1].clone(), before.into())
            }
            UseTree::Name(it) => (it.ident.to_string(), with(&it.ident)),
            UseTree::Rename(it) => (it.rename.to_string(), with(&it.ident)),
        };
        self.paths.push(path.clone());
        self.imported.insert(name, path);
    }

    /// The paths in a macro's body or arguments, which are not parsed.
    fn add_tokens(&mut self, tokens: TokenStream) {
        let (mut path, mut colons) = (Names::new(), 0);
        for token in tokens {
            match token {
                TokenTree::Punct(mark) if mark.as_char() == ':' => {
                    colons += 1;
                    continue;
                }
                TokenTree::Ident(name) if colons == 2 => path.push(name.to_string()),
                other => {
                    self.paths
                        .extend(Some(std::mem::take(&mut path)).filter(|path| path.len() > 1));
                    match other {
                        TokenTree::Ident(name) => path.push(name.to_string()),
                        TokenTree::Group(group) => self.add_tokens(group.stream()),
                        _ => {}
                    }
                }
            }
            colons = 0;
        }
        self.paths.extend(Some(path).filter(|path| path.len() > 1));
    }
}

impl Visit<'_> for Module {
    fn visit_item_use(&mut self, item: &syn::ItemUse) {
        self.add_use(&[], &item.tree);
    }

    fn visit_path(&mut self, path: &syn::Path) {
        if path.segments.len() > 1 {
            self.paths.push(path.segments.iter().map(|it| it.ident.to_string()).collect());
        }
        visit::visit_path(self, path);
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.add_tokens(call.tokens.clone());
    }
}

fn is_for_tests(attributes: &[Attribute]) -> bool {
    attributes.iter().any(|it| matches!(&it.meta, Meta::List(list) if list.path.is_ident("cfg") && list.tokens.to_string() == "test"))
}

struct Crate(BTreeMap<Names, Module>);

impl Crate {
    fn add_file(&mut self, file: &Path, folder: &Path, names: Names) {
        let text =
            std::fs::read_to_string(file).unwrap_or_else(|error| panic!("{file:?}: {error}"));
        self.add_items(&syn::parse_file(&text).expect("it compiles").items, folder, names);
    }

    /// `folder` holds the files of the module's children.
    fn add_items(&mut self, items: &[Item], folder: &Path, names: Names) {
        let mut module = Module::default();
        for item in items {
            let name = match item {
                Item::Mod(child) if is_for_tests(&child.attrs) => continue,
                Item::Mod(child) => {
                    let name = child.ident.to_string();
                    let (inner, names) = (folder.join(&name), [&names[..], &[name]].concat());
                    let file = Some(inner.join("mod.rs")).filter(|it| it.exists());
                    match &child.content {
                        Some((_, items)) => self.add_items(items, &inner, names),
                        None => self.add_file(
                            &file.unwrap_or(inner.with_extension("rs")),
                            &inner,
                            names,
                        ),
                    }
                    continue;
                }
                Item::Const(it) => Some(&it.ident),
                Item::Enum(it) => Some(&it.ident),
                Item::Fn(it) => Some(&it.sig.ident),
                Item::Static(it) => Some(&it.ident),
                Item::Struct(it) => Some(&it.ident),
                Item::Trait(it) => Some(&it.ident),
                Item::Type(it) => Some(&it.ident),
                _ => None,
            };
            module.defined.extend(name.map(ToString::to_string));
            module.visit_item(item);
        }
        self.0.insert(names, module);
    }

    /// The module that defines what a path leads to. `None` if that is in another crate.
    fn resolve(&self, from: &[String], path: &[String], depth: usize) -> Option<Names> {
        let Some((first, rest)) = path.split_first() else { return Some(from.into()) };
        let (module, child) = (&self.0[from], [from, &path[..1]].concat());
        let depth = depth.checked_sub(1)?;
        match first.as_str() {
            "crate" => self.resolve(&[], rest, depth),
            "self" => self.resolve(from, rest, depth),
            "super" => self.resolve(from.split_last()?.1, rest, depth),
            // A function may have the name of the module that defines it.
            _ if self.0.contains_key(&child) => self.resolve(&child, rest, depth).or(Some(child)),
            _ if module.defined.contains(first) => Some(from.into()),
            _ => match module.imported.get(first) {
                Some(source) if source[0] != *first => {
                    self.resolve(from, &[source, rest].concat(), depth)
                }
                Some(_) => None,
                None => {
                    let sources = module.globs.iter().filter(|glob| glob[0] != *first);
                    let mut inner = sources.flat_map(|glob| self.resolve(from, glob, depth.min(4)));
                    inner.find_map(|glob| {
                        self.resolve(&glob, path, depth.min(4)).filter(|_| glob != from)
                    })
                }
            },
        }
    }
}

/// Each import, as `a -> b`, that lies on a circle in the crate whose root is this file.
pub fn circles(root: &Path) -> Vec<String> {
    let mut modules = Crate(BTreeMap::new());
    modules.add_file(root, root.parent().expect("it is a file"), Names::new());
    let mut edges = BTreeSet::new();
    for (from, module) in &modules.0 {
        for to in module.paths.iter().flat_map(|path| modules.resolve(from, path, 24)) {
            if let Some(parting) = from.iter().zip(&to).position(|(a, b)| a != b) {
                edges.insert([&from[..=parting], &to[..=parting]].map(|names| names.join("::")));
            }
        }
    }
    let leads = |from: &String, to: &String| {
        let (mut seen, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(at) = pending.pop() {
            pending.extend(
                edges
                    .iter()
                    .filter(|edge| edge[0] == *at && seen.insert(&edge[1]))
                    .map(|edge| &edge[1]),
            );
        }
        seen.contains(to)
    };
    edges.iter().filter(|[from, to]| leads(to, from)).map(|edge| edge.join(" -> ")).collect()
}
