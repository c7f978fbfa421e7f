//! What a report holds. The Python tests open one in a browser.

use std::fs;

use crate::conformance::shared;
use crate::sandbox::Sandbox;

fn headings(page: &str) -> Vec<&str> {
    page.split("<h2>").skip(1).map(|rest| rest.split_once('<').unwrap().0).collect()
}

#[test]
fn a_section_without_data_is_absent_and_the_findings_are_the_runs() {
    let sandbox = Sandbox::one_bus(
        "unit,max_mw,cost_linear\na,60,10\nb,60,30\n",
        |hour| if hour < 6 { 50.0 } else { 100.0 },
        "",
    );
    sandbox.summary("run .");
    let page = sandbox.read("out/report.html");
    assert_eq!(headings(&page), ["Prices", "Dispatch", "Profits", "Concentration"]);
    for finding in [
        "averaged 25.00 per MWh, with single prices from 10 to 30. No load was shed.",
        "a earned the most, 43,200.",
    ] {
        assert!(page.contains(finding), "{finding}");
    }
    fs::remove_file(sandbox.path("out/report.html")).unwrap();
    sandbox.succeed("report out");
    assert!(sandbox.read("out/report.html") == page);
    sandbox.summary("run . --set output.format=parquet");
    assert!(sandbox.read("out/report.html") == page && sandbox.path("out/prices.parquet").exists());
    assert!(
        fs::read_dir(sandbox.path("out"))
            .unwrap()
            .all(|entry| entry.unwrap().path().extension().unwrap() != "csv")
    );
    sandbox.summary("run . --set output.tables=[]");
    assert_eq!(headings(&sandbox.read("out/report.html")), ["Profits"]);
}

#[test]
fn users_names_stay_text() {
    let sandbox = Sandbox::one_bus(
        "unit,firm,max_mw,cost_linear\na,</text><script>x&y,200,10\nb,=1+1,9,1\n",
        |_| 50.0,
        "name = \"<img src=x>\"\nbidding.strategy = \"random\"\n",
    );
    sandbox.summary("run .");
    let page = sandbox.read("out/report.html");
    assert!(
        !page.contains("<script")
            && !page.contains("<img")
            && !page.contains("http")
            && !page.contains("'=1+1")
    );
    assert!(page.contains("&lt;script&gt;x&amp;y") && page.contains("=1+1"));
}

#[test]
fn results_that_are_not_whole_or_are_damaged_are_named() {
    let sandbox = Sandbox::new();
    let fault =
        || Some(sandbox.gridbazaar("report out")).filter(|outcome| outcome.status == 2).unwrap().stderr;
    assert!(fault().contains("no manifest.json"));
    sandbox.summary("run five-bus --days 1");
    sandbox.write("out/prices.csv", "day,hour,market,bus,lmp\n1,1,day_ahead,1,dear\n");
    assert!(fault().contains("prices.csv:2: lmp is \"dear\""));
    fs::remove_file(sandbox.path("out/summary.json")).unwrap();
    assert!(fault().contains("--resume"));
}

#[test]
fn studies_have_their_own_pictures() {
    let sandbox = crate::portfolios::opposite_winds();
    for (study, picture) in [
        ("coalition .", "Profit against risk"),
        ("capacity ieee30", "The supply curve"),
        ("market-power five-bus", "Gain from a best response"),
    ] {
        sandbox.summary(&format!("study {study}"));
        assert!(sandbox.read("out/report.html").contains(&format!("<figcaption>{picture}")), "{study}");
    }
}

#[test]
#[ignore = "needs the reference folder"]
fn a_year_on_118_buses_stays_under_5_mb() {
    let sandbox = Sandbox::new();
    sandbox.summary(&format!(
        "run {} --days 365 --set demand.repeat=true",
        shared().join("cases/speed-118").display()
    ));
    let page = sandbox.read("out/report.html");
    assert!(page.len() < 5_000_000 && headings(&page).contains(&"The network"));
}
