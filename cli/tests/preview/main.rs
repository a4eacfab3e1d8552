//! The real window under Xvfb, driven as a user would and compared with what `render` writes.
#![cfg(target_os = "linux")]

mod desktop;

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use desktop::{Desktop, Image};
use msgeo::{Camera, Scene};

const SCENE: &str = r#"
version = 1

[params]
radius = { value = 0.7, range = [0.2, 0.9] } # of a bead

[camera]
position = [0, 0, 12] # head on
look_at = [0, 0, 0]

[render]
spp = 3
seed = 5

[fields.beads]
type = "particles"
cell = 2.0
radius = "radius"
jitter = 0.0

[materials.clay]
type = "diffuse"
color = [0.8, 0.4, 0.2]

[[objects]]
shape = { type = "box", size = [4, 4, 4] }
fill = { field = "beads", material = "clay" }
"#;

/// A temporary folder with `scene.toml` in it.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        fs::write(folder.file("scene.toml"), SCENE).unwrap();
        folder
    }

    fn file(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_msgeo-vk"));
        command.args(line.split_whitespace()).current_dir(self.0.path());
        for variable in ["DISPLAY", "WAYLAND_DISPLAY", "WAYLAND_SOCKET"] {
            command.env_remove(variable);
        }
        // Mesa complains on standard error if this is not set.
        command.env("XDG_RUNTIME_DIR", self.0.path());
        command
    }

    fn preview(&self, flags: &str, scale: &str) -> Desktop {
        let mut command = self.command(&format!("preview scene.toml --device lavapipe {flags}"));
        command.env("WINIT_X11_SCALE_FACTOR", scale);
        Desktop::open(command, self.0.path())
    }

    fn render(&self, flags: &str) -> Image {
        let line = format!("render scene.toml -q -o render.png --device lavapipe {flags}");
        assert!(self.command(&line).status().unwrap().success());
        Image::read(&self.file("render.png"))
    }

    fn scene(&self) -> Scene {
        Scene::load(&self.file("scene.toml")).unwrap()
    }

    /// Acts, writes the outcome to the file, and checks that `render` then agrees with the window.
    fn act_and_write(&self, desktop: &mut Desktop, action: &str) -> Camera {
        let (picture, before) = (self.render("--size 240x200"), self.scene());
        desktop.act(action);
        desktop.wait_for_change(action, &picture);
        desktop.act("key w");
        desktop.wait_until("the file is written", |_| self.scene().text() != before.text());
        desktop.wait_for("the window shows the written file", &self.render("--size 240x200"));
        self.scene().camera(1.0)
    }
}

#[test]
fn the_mouse_moves_the_camera_and_the_sliders() {
    let folder = Folder::new();
    let mut desktop = folder.preview("--size 240x200 --json", "1");
    let first = folder.render("--size 240x200");
    desktop.wait_for("the first picture converges", &first);
    desktop.act("key s");
    desktop.wait_until("a picture is saved", |_| folder.file("scene-001.png").exists());
    assert!(Image::read(&folder.file("scene-001.png")) == first, "it is not what render wrote");

    // The cursor is on the top of the bead at (1, 1, 1), which is 10.3 from the camera.
    let zoomed = folder.act_and_write(&mut desktop, "mousemove --window WINDOW 156 64 click 4");
    assert!((zoomed.look_at[2] - 1.7).abs() < 0.01, "{zoomed:?}");
    assert!(zoomed.distance() < 9.0 && zoomed.position[0] > 0.1, "{zoomed:?}");

    let drag = |button| format!("mousedown {button} mousemove_relative -- -30 0 mouseup {button}");
    let turned = folder.act_and_write(&mut desktop, &drag(1));
    assert!(turned.position[0] > zoomed.position[0] + 1.0, "{turned:?}");
    assert!((turned.distance() - zoomed.distance()).abs() < 1e-4, "{turned:?}");

    let panned = folder.act_and_write(&mut desktop, &drag(3));
    assert!(panned.look_at[0] > turned.look_at[0] + 0.1, "{panned:?}");

    folder.act_and_write(&mut desktop, "mousemove --window WINDOW 300 100 click 1");
    let written = folder.scene();
    assert!(written.parameters()[0].value < 0.5);
    assert!(written.text().contains("# of a bead") && written.text().contains("# head on"));

    let report: serde_json::Value = serde_json::from_str(&desktop.quit()).unwrap();
    assert!(report["first_picture_seconds"].is_f64(), "{report}");
    assert!(report["drag_frames"].is_u64(), "{report}");
}

#[test]
fn the_window_follows_the_file_and_survives_a_broken_one() {
    let folder = Folder::new();
    let mut desktop = folder.preview("--size 240x400 --set radius=0.5", "1");
    let flags = "--size 240x400 --set radius=0.5";
    desktop.wait_for("the first picture converges", &folder.render(flags));

    fs::write(folder.file("swap"), SCENE.replace("[0.8, 0.4, 0.2]", "[0.2, 0.4, 0.8]")).unwrap();
    fs::rename(folder.file("swap"), folder.file("scene.toml")).unwrap();
    let blue = folder.render(flags);
    desktop.wait_for("a save by rename is loaded", &blue);

    fs::write(folder.file("scene.toml"), SCENE.replace("diffuse", "difuse")).unwrap();
    desktop.wait_until("the error lies over the last good picture", |desktop| {
        let screenshot = desktop.screenshot();
        let [red, green, _] = screenshot.rows[4][4];
        desktop.title().contains("Error") && red / 2 > green && screenshot.shows(&blue, 250)
    });

    fs::write(folder.file("scene.toml"), SCENE).unwrap();
    desktop.wait_for("the mended file is loaded", &folder.render(flags));
    desktop.quit();
}

#[test]
fn a_dense_display_resizing_hiding_views_and_the_cut() {
    let folder = Folder::new();
    let mut desktop = folder.preview("--size 120x100", "2");
    desktop.wait_for("every physical pixel is traced", &folder.render("--size 240x200"));

    // The panel and the bar take 560 and 88 pixels at this scale.
    desktop.act("windowsize WINDOW 861 245");
    let resized = folder.render("--size 301x157");
    desktop.wait_for("the picture takes the new size", &resized);
    desktop.act("windowunmap --sync WINDOW windowmap --sync WINDOW windowfocus --sync WINDOW");
    desktop.wait_for("the picture is back after hiding", &resized);

    for (key, aov) in [(2, "normal"), (3, "depth"), (4, "steps")] {
        desktop.act(&format!("key {key}"));
        desktop.wait_for(aov, &folder.render(&format!("--size 301x157 --aov {aov}")));
    }
    desktop.act("key 1");
    desktop.wait_for("the lit view is back", &resized);
    desktop.act("key c");
    desktop.wait_for_change("the front beads are cut away", &resized);
    desktop.act("key c");
    desktop.wait_for("the cut is undone", &resized);
    desktop.quit();
}

#[test]
fn with_no_display_the_message_points_to_render() {
    let output = Folder::new().command("preview scene.toml").output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(1), "{message}");
    assert!(message.contains("DISPLAY") && message.contains("msgeo-vk render"), "{message}");
}

#[test]
fn a_widened_lavapipe_is_refused_before_it_can_crash() {
    let folder = Folder::new();
    let mut command = folder.command("preview scene.toml --device lavapipe");
    command.env("LP_NATIVE_VECTOR_WIDTH", "512").env("MESA_SHADER_CACHE_DISABLE", "true");
    let (code, message) = desktop::run_to_end(command, folder.0.path());
    assert_eq!(code, Some(1), "{message}");
    assert!(message.contains("unset LP_NATIVE_VECTOR_WIDTH"), "{message}");
}

#[test]
fn the_denoised_window_is_the_denoised_render() {
    let folder = Folder::new();
    let mut desktop = folder.preview("--size 240x200 --denoise", "1");
    desktop.wait_for("the picture is denoised", &folder.render("--size 240x200 --denoise"));
    desktop.act("key d");
    desktop.wait_for("the noise is back", &folder.render("--size 240x200"));
    desktop.quit();
}
