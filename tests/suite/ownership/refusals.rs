//! Changes of ownership that cannot be made are refused by name, with their place.

use super::four_firms;

#[test]
fn an_impossible_change_is_refused_with_its_line_and_key() {
    let cartels = "cartel = [{ members = ['A', 'B'] }, { members = ['C', 'D'] }]";
    let cases: [(&str, &[&str]); 12] = [
        ("merger = [{ firms = ['A', 'E'] }]", &["merger[1].firms[2]", "\"E\"", "such a firm on day 1"]),
        ("merger = [{ firms = ['A'] }]", &["merger[1].firms", "two firms or more"]),
        ("merger = [{ firms = ['A', 'A'] }]", &["firms[2]", "twice"]),
        (
            "merger = [{ firms = ['A', 'B'], from_day = 3 }]",
            &["merger[1].from_day is 3", "after the last day, 2"],
        ),
        (
            "merger = [{ firms = ['A', 'B'] }, { firms = ['C', 'A'], from_day = 2 }]",
            &["merged into \"A+B\" on day 1"],
        ),
        (&format!("merger = [{{ firms = ['A', 'C'] }}]\n{cartels}"), &["two cartels, A+B and C+D"]),
        (
            "divestiture = [{ units = ['e'], to = 'N' }]",
            &["divestiture[1].units[1]", "\"e\"", "no such unit"],
        ),
        ("divestiture = [{ units = ['a'] }]", &["divestiture[1].to is missing"]),
        ("divestiture = [{ units = ['a'], to = 'A' }]", &["belongs to \"A\" already"]),
        ("divestiture = [{ units = ['a'], to = 'iso' }]", &["divestiture[1].to", "the ISO"]),
        (
            "divestiture = [{ units = ['c'], to = 'A' }]\nmerger = [{ firms = ['A', 'B'] }]",
            &["merges into \"A+B\""],
        ),
        (
            "merger = [{ firms = ['A', 'B'], from_day = 2 }]\ndivestiture = [{ units = ['a'], to = 'C' }]",
            &["\"A\"", "sold all that it had on day 1"],
        ),
    ];
    for (change, words) in cases {
        four_firms(change).refuse("run .", &[words, &["scenario.toml:5"]].concat());
    }
}

#[test]
fn a_buyer_that_is_spelt_almost_like_a_firm_brings_a_warning() {
    let sandbox = four_firms("divestiture = [{ units = ['a'], to = 'New' }, { units = ['b'], to = 'new' }]");
    assert!(sandbox.succeed("check .").stderr.contains("divestiture[2].to founds a new firm"));
}
