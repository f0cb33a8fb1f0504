//! Tests of the command line and the library, as users meet them. They are one program, because
//! linking is most of the time that a test program takes to build.

mod support;

mod against;
mod bloom;
mod cache_systems;
mod cache_traces;
mod caches;
mod cam;
mod cli;
mod clock;
mod crashes;
mod data_generator;
mod datapath_drivers;
mod datapath_models;
mod endings;
mod evidence;
mod expressions;
mod files;
mod flows;
mod harness;
mod host;
mod host_software;
mod layout;
mod library;
mod manual;
mod matrix_run;
mod matrix_system;
mod matrix_unit;
mod max_tree;
mod models;
mod multiplier;
mod nearest_memory;
mod neural_array;
mod prove;
mod release;
mod released;
mod search_memory;
mod semantic_comparator;
mod snapshots;
mod swap_learner;
mod sweep;
mod tables;
mod verilog;
mod warnings;
mod yosys;
