//! Writes the JavaScript that goes with a wasm file.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, wasm, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("give a wasm file and a folder".into());
    };
    let mut bindgen = wasm_bindgen_cli_support::Bindgen::new();
    bindgen.input_path(wasm).out_name("quadwarp").web(true)?.typescript(true).remove_name_section(true);
    Ok(bindgen.generate(folder)?)
}
