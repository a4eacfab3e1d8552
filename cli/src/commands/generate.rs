//! `msgeo-vk generate`.

use clap::{Args, ValueEnum};
use clap_complete::Shell;
use msgeo::{Diagnostic, Error, ErrorKind, Result, reference};

use crate::console;

const OVERVIEW: &str = r".SH EXAMPLES
.nf
msgeo\-vk new foam
msgeo\-vk render foam.toml \-o foam.png
msgeo\-vk export foam.toml \-o foam.stl
msgeo\-vk fit \-\-scan scan.tif \-o model.toml
.fi
.SH EXIT STATUS
0 when done, 2 for bad arguments or input, and 1 for anything else.
.SH FILES
Compiled shaders are kept in $XDG_CACHE_HOME/msgeo, which is safe to delete.
.SH SEE ALSO
\fBmsgeo\-vk generate keys\fR prints every key of a scene file.
";

#[derive(Args)]
pub(crate) struct Arguments {
    /// What to print
    what: Document,
}

#[derive(Clone, Copy, ValueEnum)]
enum Document {
    /// The JSON Schema of scene files
    Schema,
    /// Every key of a scene file, as Markdown
    Keys,
    /// The Python package's class for each table
    PythonClasses,
    /// The Python package's functions for formulas
    PythonFunctions,
    /// The Python package's keywords for each call
    PythonOptions,
    /// The manual page
    Man,
    /// Completions for Bash
    Bash,
    /// Completions for Zsh
    Zsh,
    /// Completions for fish
    Fish,
    /// Completions for PowerShell
    Powershell,
}

pub(crate) fn run(arguments: &Arguments, mut command: clap::Command) -> Result<()> {
    let mut text = Vec::new();
    let mut complete =
        |shell: Shell| clap_complete::generate(shell, &mut command, "msgeo-vk", &mut text);
    match arguments.what {
        Document::Bash => complete(Shell::Bash),
        Document::Zsh => complete(Shell::Zsh),
        Document::Fish => complete(Shell::Fish),
        Document::Powershell => complete(Shell::PowerShell),
        Document::Schema => text = reference::json_schema().into(),
        Document::Keys => text = reference::key_reference().into(),
        Document::PythonClasses => text = reference::python_classes().into(),
        Document::PythonFunctions => text = reference::python_functions().into(),
        Document::PythonOptions => text = msgeo::catalog::python_options().into(),
        Document::Man => {
            text = manual(command).map_err(|error| {
                let failure = Diagnostic::new("write_failed", error.to_string()).caused_by(error);
                Error::from_diagnostic(ErrorKind::Other, failure)
            })?
        }
    }
    console::print(String::from_utf8_lossy(&text).trim_end())
}

/// One page, with a section for each command.
fn manual(command: clap::Command) -> std::io::Result<Vec<u8>> {
    let (mut page, mut command) = (Vec::new(), command.disable_help_subcommand(true));
    command.build();
    let main = clap_mangen::Man::new(command.clone());
    main.render_title(&mut page)?;
    main.render_name_section(&mut page)?;
    main.render_synopsis_section(&mut page)?;
    main.render_description_section(&mut page)?;
    page.extend(OVERVIEW.bytes());
    for subcommand in command.get_subcommands() {
        let (mut part, man) = (Vec::new(), clap_mangen::Man::new(subcommand.clone()));
        let usage = subcommand.clone().render_usage().to_string().replace('-', "\\-");
        part.extend(format!("{usage}\n").bytes());
        man.render_description_section(&mut part)?;
        man.render_options_section(&mut part)?;
        page.extend(
            format!(
                ".SH {}\n{}",
                subcommand.get_name().to_uppercase(),
                String::from_utf8_lossy(&part).replace(".SH ", ".SS ")
            )
            .bytes(),
        );
    }
    Ok(page)
}
