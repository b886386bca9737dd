//! Shell completions and the manual page, made from the arguments.

use clap::ArgMatches;

use crate::cli::arguments::command;

pub fn completions(matches: &ArgMatches) -> Vec<u8> {
    let mut script = Vec::new();
    if let Some(&shell) = matches.get_one::<clap_complete::Shell>("shell") {
        clap_complete::generate(shell, &mut command(), "quadwarp", &mut script);
    }
    script
}

/// One page, with a section for each command.
pub fn manual() -> std::io::Result<Vec<u8>> {
    let (mut page, mut root) = (Vec::new(), command().disable_help_subcommand(true));
    root.build();
    let top = clap_mangen::Man::new(root.clone());
    top.render_title(&mut page)?;
    top.render_name_section(&mut page)?;
    top.render_synopsis_section(&mut page)?;
    top.render_extra_section(&mut page)?;
    for command in root.get_subcommands() {
        let (part, mut text) = (clap_mangen::Man::new(command.clone()), Vec::new());
        part.render_description_section(&mut text)?;
        part.render_synopsis_section(&mut text)?;
        part.render_options_section(&mut text)?;
        part.render_extra_section(&mut text)?;
        let text = String::from_utf8_lossy(&text).replace(".SH", ".SS");
        page.extend(format!(".SH \"QUADWARP {}\"\n{text}", command.get_name().to_uppercase()).bytes());
    }
    Ok(String::from_utf8_lossy(&page).replace(".SS EXTRA", ".PP").replace(".SH EXTRA", ".SH DESCRIPTION").into_bytes())
}
