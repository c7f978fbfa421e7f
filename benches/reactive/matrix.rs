//! A plain reader of a MATPOWER case's matrices, apart from the program's own.

pub fn matrix(case: &str, name: &str) -> Vec<Vec<f64>> {
    let lines = case.lines().skip_while(|line| !line.starts_with(&format!("mpc.{name} ="))).skip(1);
    let numbers = |line: &str| {
        line.split(';').next().unwrap().split_whitespace().map(|word| word.parse().unwrap()).collect()
    };
    lines.take_while(|line| !line.starts_with(']')).map(numbers).collect()
}
