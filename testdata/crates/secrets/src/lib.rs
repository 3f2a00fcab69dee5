#![cfg(test)]

use fenceline_secrets::{declassify, secret};
use subtle::ConstantTimeEq;

fn compare(equal: fn(&[u8], &[u8]) -> u8) {
    let mut tag = [7_u8; 32];
    secret(&mut tag);
    let mut is_equal = equal(&tag, &[7; 32]) & 1;
    declassify(&mut is_equal);
    assert_eq!(is_equal, 1);
}

#[test]
fn with_subtle() {
    compare(|a, b| a.ct_eq(b).unwrap_u8());
}

#[test]
fn with_memcmp() {
    compare(|a, b| u8::from(a == std::hint::black_box(b)));
}
