fn main() {
    // The examples are built into the spec, and cargo does not see through the macro that embeds them.
    println!("cargo::rerun-if-changed=examples");
}
