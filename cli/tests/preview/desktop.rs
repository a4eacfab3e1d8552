//! A private X server, a preview on it, and the means to drive and see that.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use msgeo_formats::picture::{self, srgb_byte};

/// Only a failing test waits this long.
const PATIENCE: Duration = Duration::from_secs(180);
const POLL: Duration = Duration::from_millis(50);

/// Ends with the test, even if that fails.
struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        if matches!(self.0.try_wait(), Ok(None)) {
            // Unlike SIGKILL, this lets the X server remove its socket.
            let _ = Command::new("sh").arg("-c").arg(format!("kill {}", self.0.id())).status();
            let _ = self.0.wait();
        }
    }
}

#[derive(PartialEq)]
pub(crate) struct Image {
    pub(crate) rows: Vec<Vec<[u8; 3]>>,
}

impl Image {
    pub(crate) fn read(path: &Path) -> Self {
        let picture = picture::read(path).unwrap();
        let rows = picture.data.as_chunks::<3>().0.chunks(picture.width);
        Self {
            rows: rows.map(|row| row.iter().map(|pixel| pixel.map(srgb_byte)).collect()).collect(),
        }
    }

    /// An X window dump of 32-bit BGRX pixels.
    fn from_xwd(bytes: &[u8]) -> Self {
        let field = |index: usize| u32::from_be_bytes(bytes.as_chunks().0[index]) as usize;
        let [header, width, byte_order, bits, stride, colours] = [0, 4, 7, 11, 12, 19].map(field);
        assert_eq!((byte_order, bits), (0, 32));
        let row = |row: &[u8]| row.chunks(4).take(width).map(|p| [p[2], p[1], p[0]]).collect();
        Self { rows: bytes[header + 12 * colours..].chunks(stride).map(row).collect() }
    }

    /// Whether `picture` is in the top left corner from row `from` down. Devices may round sRGB.
    pub(crate) fn shows(&self, picture: &Self, from: usize) -> bool {
        let is_near = |(a, b): (&[u8; 3], &[u8; 3])| (0..3).all(|k| a[k].abs_diff(b[k]) <= 1);
        let mut rows = self.rows.iter().zip(&picture.rows).skip(from);
        self.rows.len() >= picture.rows.len()
            && rows
                .all(|(own, other)| own.len() >= other.len() && own.iter().zip(other).all(is_near))
    }
}

/// Also gives the name of its display.
fn start_server() -> (Process, String) {
    let server = Command::new("Xvfb")
        .args("-displayfd 1 -screen 0 1280x1024x24 -nolisten tcp -noreset".split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn();
    let mut server = Process(server.expect("Xvfb is missing; scripts/setup installs it"));
    let mut number = String::new();
    BufReader::new(server.0.stdout.as_mut().unwrap()).read_line(&mut number).unwrap();
    assert!(!number.trim().is_empty(), "Xvfb did not start");
    (server, format!(":{}", number.trim()))
}

/// Runs a preview that should end by itself, and gives its exit code and its messages.
pub(crate) fn run_to_end(mut preview: Command, folder: &Path) -> (Option<i32>, String) {
    let ((_server, display), log) = (start_server(), folder.join("stderr"));
    preview.env("DISPLAY", display).stderr(std::fs::File::create(&log).unwrap());
    let (mut preview, start) = (Process(preview.spawn().unwrap()), Instant::now());
    loop {
        if let Some(status) = preview.0.try_wait().unwrap() {
            return (status.code(), std::fs::read_to_string(log).unwrap());
        }
        assert!(start.elapsed() < PATIENCE, "the preview is still running");
        std::thread::sleep(POLL);
    }
}

pub(crate) struct Desktop {
    preview: Process,
    _server: Process,
    display: String,
    window: String,
    folder: PathBuf,
}

impl Desktop {
    /// Starts `preview` in `folder`, and waits for its window.
    pub(crate) fn open(mut preview: Command, folder: &Path) -> Self {
        let (server, display) = start_server();
        let log = |name| std::fs::File::create(folder.join(name)).unwrap();
        preview.env("DISPLAY", &display).env("MSGEO_VALIDATE", "1");
        let preview = Process(preview.stdout(log("stdout")).stderr(log("stderr")).spawn().unwrap());
        let (window, folder) = (String::new(), folder.into());
        let mut desktop = Self { preview, _server: server, display, window, folder };
        desktop.wait_until("there is a window", |desktop| {
            let found = desktop.tool("xdotool", "search --onlyvisible --name msgeo");
            desktop.window = String::from_utf8_lossy(&found).trim().into();
            !desktop.window.is_empty()
        });
        // There is no window manager to do this.
        desktop.act("windowfocus --sync WINDOW");
        desktop
    }

    fn tool(&self, name: &str, line: &str) -> Vec<u8> {
        let line = line.replace("WINDOW", &self.window);
        let output =
            Command::new(name).args(line.split(' ')).env("DISPLAY", &self.display).output();
        output.unwrap_or_else(|_| panic!("{name} is missing; scripts/setup installs it")).stdout
    }

    /// Runs xdotool's commands, in which `WINDOW` stands for the preview's.
    pub(crate) fn act(&self, line: &str) {
        self.tool("xdotool", line);
    }

    pub(crate) fn title(&self) -> String {
        String::from_utf8(self.tool("xdotool", "getwindowname WINDOW")).unwrap()
    }

    pub(crate) fn screenshot(&self) -> Image {
        let dump = self.tool("xwd", "-silent -nobdrs -id WINDOW");
        assert!(!dump.is_empty(), "the window has gone: {}", self.log("stderr"));
        Image::from_xwd(&dump)
    }

    fn log(&self, name: &str) -> String {
        std::fs::read_to_string(self.folder.join(name)).unwrap()
    }

    pub(crate) fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let start = Instant::now();
        loop {
            let has_ended = self.preview.0.try_wait().unwrap().is_some();
            if holds(self) {
                return;
            }
            let is_hopeless = has_ended || start.elapsed() > PATIENCE;
            assert!(!is_hopeless, "never came true: {what}\n{}", self.log("stderr"));
            std::thread::sleep(POLL);
        }
    }

    pub(crate) fn wait_for(&mut self, what: &str, picture: &Image) {
        self.wait_until(what, |desktop| {
            desktop.title().contains("Converged") && desktop.screenshot().shows(picture, 0)
        });
    }

    /// Waits for a converged picture other than `picture`.
    pub(crate) fn wait_for_change(&mut self, what: &str, picture: &Image) {
        self.wait_until(what, |desktop| {
            !desktop.screenshot().shows(picture, 0) && desktop.title().contains("Converged")
        });
    }

    /// Checks that the exit is clean and the validation layer silent. Returns standard output.
    pub(crate) fn quit(mut self) -> String {
        self.act("key q");
        self.wait_until("it quits", |desktop| desktop.preview.0.try_wait().unwrap().is_some());
        assert_eq!(self.log("stderr"), "");
        assert!(self.preview.0.wait().unwrap().success());
        self.log("stdout")
    }
}
