//! One handle over many solves: layouts, changes, reuse, and the measure of success.

#[path = "../common/mod.rs"]
mod common;

mod layouts;
mod real_time;
mod stepping;
mod success;
mod summary;
