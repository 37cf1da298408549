//! A library in Rust whose modules halt at once. It mirrors version 1 of rhombus.h.

use std::ptr::null;

#[repr(C)]
struct Field(*const u8, u16, u16, u8, bool, *const u8, *const i32, i64, i64);
#[repr(C)]
pub struct Declaration([u32; 9], *const Field, *const bool, *const bool, [usize; 4]);
unsafe impl Sync for Declaration {}

const FIELDS: &[Field] = &[
    Field(b"done\0".as_ptr(), 0, 1, 1, false, null(), null(), 0, 0),
    Field(null(), 0, 0, 0, false, null(), null(), 0, 0),
];

#[no_mangle]
#[allow(non_upper_case_globals)]
pub static rh_algorithm: Declaration =
    Declaration([1, 1, 1, 26, 12, 9, 2, 0, 1], FIELDS.as_ptr(), &false, &false, [0; 4]);

#[no_mangle]
pub extern "C" fn rh_step(view: &[u8; 26], action: &mut [u8; 12]) {
    // An index that may panic brings in the standard library's backtraces, and so its files.
    let near: Vec<u8> = view[1..9].to_vec();
    action[0] = near[view[0] as usize];
    action[11] = 1;
}
