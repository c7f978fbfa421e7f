//! What the commands print, write and refuse to overwrite.

use std::fs;
use std::path::Path;

use crate::sandbox::Sandbox;

#[test]
fn every_table_has_its_header() {
    let sandbox = Sandbox::new();
    sandbox.summary("run five-bus --days 1");
    for (table, header) in [
        ("prices", "day,hour,time,market,bus,lmp,energy,congestion\n1,1,2024-01-01T00:00:00,day_ahead,1,"),
        ("dispatch", "day,hour,time,market,actor,kind,owner,bus,mw\n"),
        ("flows", "day,hour,time,market,branch,from_bus,to_bus,mw,limit_mw,shadow_price\n"),
        ("schedules", "day,hour,time,owner,asset,kind,mw,stored_mwh\n"),
        ("ledger", "day,payer,payee,item,amount\n"),
        ("profits", "day,actor,kind,revenue,cost,profit\n"),
        ("bids", "day,actor,firm,strategy,markup,withheld_mw\n"),
        (
            "concentration",
            "day,market,basis,hhi,top_share,cr4,rsi_min,pivotal_hours,lerner,hhi_lower,hhi_upper,excess_payment,welfare_loss\n",
        ),
        (
            "coalitions",
            "day,coalition,value,surplus,surplus_lower,surplus_upper,realised_surplus,validated_surplus,validated_error,risk_relief\n",
        ),
        ("allocations", "day,coalition,member,standalone,allocation\n"),
        (
            "consumers",
            "day,consumer,programme,temperature_c,for_temperature,for_equipment,for_overlap,for_inattention,committed_mw,available_mw,delivered_mwh,called_mwh\n",
        ),
        ("stability", "day,coalition,in_core,least_core_epsilon,would_leave,leaving_gain,standard_error\n"),
        ("formation", "day,change,before,after,gain,gain_lower,gain_upper,reason\n"),
        ("reactive", "day,hour,time,unit,region,q_mvar,vm,payment,net_surplus,mw\n"),
        ("reactive_hours", "day,hour,time,total_payment,violation,"),
        ("capacity", "day,seller,offer_price,offered_mw,awarded_mw,price,reason\n"),
    ] {
        assert!(sandbox.read(&format!("out/{table}.csv")).starts_with(header), "{table}");
    }
}

#[test]
fn json_prints_the_summary_and_nothing_else() {
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.succeed("run five-bus --json").stdout, sandbox.read("results/five-bus/summary.json"));
}

#[test]
fn the_closing_summary_covers_prices_shortage_surplus_and_concentration() {
    let text = Sandbox::new().succeed("run rts24 --days 1 --out here").stdout;
    assert!(
        ["Prices", "Shed load", "surplus", "HHI", "Results are in here"]
            .iter()
            .all(|part| text.contains(part)),
        "{text}"
    );
}

#[test]
fn the_closing_summary_says_when_the_loads_payment_is_net_of_congestion_rent() {
    let says = |scenario: &str| {
        Sandbox::new().succeed(&format!("run {scenario} --days 1")).stdout.contains("congestion rent")
    };
    assert_eq!(["load-pocket", "eight-players"].map(says), [true, false]);
}

#[test]
fn results_are_replaced_only_by_force_and_other_files_never() {
    let sandbox = Sandbox::new();
    sandbox.write("out/notes.txt", "mine").succeed("run five-bus --days 1 --out out");
    let refused = sandbox.gridbazaar("run five-bus --days 2 --out out");
    assert!(refused.status == 2 && refused.stderr.contains("--force"));
    assert_eq!(sandbox.table("prices").len(), 5 * 48);

    sandbox.summary("run five-bus --days 2 --set output.tables=[\"prices\"]");
    assert_eq!((sandbox.table("prices").len(), sandbox.path("out/flows.csv").exists()), (5 * 96, false));
    assert_eq!(sandbox.read("out/notes.txt"), "mine");
}

#[test]
fn results_never_overwrite_a_scenario() {
    let sandbox = Sandbox::new();
    sandbox.succeed("init five-bus mine");
    let before = sandbox.read("mine/scenario.toml");
    for command in ["run mine --out mine --force", "run rts24 --out mine --force", "init rts24 mine"] {
        assert_eq!(sandbox.gridbazaar(command).status, 2, "{command}");
    }
    assert_eq!(sandbox.read("mine/scenario.toml"), before);
}

#[test]
fn the_manifest_holds_the_version_and_each_inputs_hash() {
    let sandbox = Sandbox::one_bus("unit,max_mw,cost_linear\na,1,1\n", |_| 1.0, "");
    sandbox.write("empty.toml", "").summary("run . --config empty.toml");
    let manifest: serde_json::Value = serde_json::from_str(&sandbox.read("out/manifest.json")).unwrap();
    let empty = sandbox.path("empty.toml").canonicalize().unwrap();
    assert_eq!(
        manifest["inputs"][empty.to_str().unwrap()],
        "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
    );
    assert_eq!(
        (manifest["inputs"].as_object().unwrap().len(), &manifest["version"]),
        (4, &env!("CARGO_PKG_VERSION").into())
    );
}

#[test]
fn names_stay_text_in_a_spreadsheet() {
    let sandbox =
        Sandbox::one_bus("unit,firm,max_mw,cost_linear\n=1+1,\"@x, \"\"y\"\"\",9,-1\n", |_| 1.0, "");
    sandbox.summary("run .");
    let row = &sandbox.table("dispatch")[0];
    assert_eq!(
        [row.text("actor"), row.text("owner"), sandbox.table("prices")[0].text("lmp")],
        ["'=1+1", "'@x, \"y\"", "-1"]
    );
}

#[test]
fn every_scenario_is_built_in_and_takes_every_config() {
    let (sandbox, root) = (Sandbox::new(), Path::new(env!("CARGO_MANIFEST_DIR")));
    let names = |folder: &str| {
        fs::read_dir(root.join(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect::<Vec<_>>()
    };
    for scenario in names("scenarios") {
        assert!(sandbox.succeed("init").stdout.contains(&scenario));
        sandbox.succeed(&format!("init {scenario} copy-{scenario}"));
        assert_eq!(
            sandbox
                .succeed(&format!("check copy-{scenario}"))
                .stdout
                .replace(&format!("copy-{scenario}/"), &format!("built-in:{scenario}/")),
            sandbox.succeed(&format!("check {scenario}")).stdout
        );
        // Only the flagship has reactive offers, and Germany's layers name that fleet's fuels.
        for config in names("configs")
            .into_iter()
            .filter(|config| !config.starts_with("germany"))
            .filter(|config| scenario == "rts24" || !config.starts_with("reactive"))
        {
            sandbox.write(&config, fs::read(root.join("configs").join(&config)).unwrap());
            assert!(
                !sandbox
                    .succeed(&format!("check {scenario} --config {config}"))
                    .stdout
                    .contains("Cannot run")
            );
        }
    }
}

#[test]
fn check_counts_what_it_found() {
    let found: serde_json::Value =
        serde_json::from_str(&Sandbox::new().succeed("check rts24 --json").stdout).unwrap();
    let counts = ["buses", "branches", "islands", "generators", "condensers", "capacity_mw"]
        .map(|key| found[key].as_f64().unwrap());
    assert_eq!(counts, [24.0, 38.0, 1.0, 32.0, 1.0, 3405.0]);
}
