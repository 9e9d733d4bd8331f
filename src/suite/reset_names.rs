//! Knows resets, and their active levels, by their usual names.

/// The active level of a reset, if `name` is that of one.
pub fn level_by_name(name: &str) -> Option<bool> {
    let name = name.to_lowercase();
    let words = Vec::from_iter(name.split('_'));
    words.iter().enumerate().find_map(|(index, word)| {
        let (before, after) = word.split_once("reset").or_else(|| word.split_once("rst"))?;
        let is_low = |part: &&str| ["n", "ni", "b", "l"].contains(part);
        let is_reset = ["", "a", "h", "n", "p", "s", "sys"].contains(&before) && (after.is_empty() || is_low(&after));
        let is_marked = before == "n" || !after.is_empty() || words.get(index + 1).is_some_and(is_low);
        is_reset.then_some(!is_marked && !words[..index].ends_with(&["n"]))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn resets_are_known_by_their_usual_names() {
        let names = |level, names: &str| names.split(' ').for_each(|it| assert_eq!(level_by_name(it), level, "{it}"));
        names(Some(true), "rst reset i_rst wb_rst_i ARESET io_reset sysrst");
        names(Some(false), "rst_n resetn rst_ni nRST aresetn HRESETn PRESETn n_reset sys_rst_b");
        names(None, "first burst worst_case resetting enable");
    }
}
