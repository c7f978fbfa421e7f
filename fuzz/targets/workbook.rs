#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| gridbazaar_fuzz::workbook(bytes));
