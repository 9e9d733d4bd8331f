//! The names of flops and input bits, such as `count[3]`.

/// The vector that `name` is a part of, and the index there. Without an index, that is `name` itself.
pub fn split_index(name: &str) -> (&str, Option<i64>) {
    let split = name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
    split.and_then(|(vector, index)| Some((vector, Some(index.parse().ok()?)))).unwrap_or((name, None))
}
