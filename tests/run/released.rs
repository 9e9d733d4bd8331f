//! The keys of reports that scripts may rely on.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::common::Folder;

/// Adds the path of each key within `value`, such as `results.failure.row`. The items of a list share its path.
fn add_keys(value: &Value, path: &str, keys: &mut BTreeSet<String>) {
    match value {
        Value::Array(items) => items.iter().for_each(|item| add_keys(item, path, keys)),
        Value::Object(members) => members.iter().for_each(|(key, member)| {
            keys.insert(format!("{path}{key}"));
            add_keys(member, &format!("{path}{key}."), keys);
        }),
        _ => {}
    }
}

#[test]
fn released_keys_stay_in_their_reports() {
    let folder = Folder::with(&[]);
    folder.tool("cp", &["-r", concat!(env!("CARGO_MANIFEST_DIR"), "/examples/."), "."]).gives(0, &[]);
    for (number, block) in include_str!("../released/reports.txt").split("\n$ ").skip(1).enumerate() {
        let (command, listed) = block.split_once('\n').unwrap();
        let ended = folder.emulane(&format!("{command} --report {number}.json"));
        assert!(folder.path(&format!("{number}.json")).exists(), "{command}: {}", ended.text);
        let mut keys = BTreeSet::new();
        add_keys(&folder.json(&format!("{number}.json")), "", &mut keys);
        for (parent, names) in listed.lines().filter_map(|line| line.split_once(": ")) {
            for key in names.split(' ').map(|name| format!("{parent}.{name}")) {
                assert!(keys.contains(key.trim_start_matches('.')), "the report of `{command}` has lost `{key}`");
            }
        }
    }
}
