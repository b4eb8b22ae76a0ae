//! libFuzzer's flags, which do nothing after `--`, and what to use in their place.

use std::ffi::OsStr;

/// A flag that has no counterpart has none beside it.
const FLAGS: &[(&str, &str)] = &[
    ("artifact_prefix", "-o"),
    ("atheris_runs", "-E"),
    ("detect_leaks", "--leaks"),
    ("dict", "-x"),
    ("exact_artifact_path", "-o"),
    ("fork", "--jobs"),
    ("jobs", "--jobs"),
    ("malloc_limit_mb", "-m"),
    ("max_len", "--max-len"),
    ("max_total_time", "-V"),
    ("merge", "`vennfuzz cmin`"),
    ("minimize_crash", "`vennfuzz tmin`"),
    ("only_ascii", r"--avoid '(?-u)[\x80-\xff]'"),
    ("print_coverage", "`vennfuzz coverage`"),
    ("print_final_stats", "--json"),
    ("rss_limit_mb", "-m"),
    ("runs", "-E"),
    ("seed", "--seed"),
    ("seed_inputs", "-i"),
    ("set_cover_merge", "`vennfuzz cmin`"),
    ("timeout", "-t, in milliseconds,"),
    ("workers", "--jobs"),
];
const WITHOUT_COUNTERPART: &str = "analyze_dict cleanse_crash close_fd_mask collect_data_flow \
    create_missing_dirs cross_over cross_over_uniform_dist data_flow_trace dump_coverage entropic \
    error_exitcode exit_on_item exit_on_src_pos features_dir focus_function fork_corpus_groups \
    ignore_crashes ignore_ooms ignore_timeouts keep_seed len_control max_counters \
    merge_control_file mutate_depth mutation_graph_file prefer_small print_corpus_stats \
    print_full_coverage print_funcs print_pcs purge_allocator_interval reduce_depth reduce_inputs \
    reload report_slow_units shrink shuffle stop_file timeout_exitcode trace_malloc use_cmp \
    use_counters use_memmem use_value_profile verbosity";

/// A warning, if `word` is one of libFuzzer's flags.
pub fn warning(word: &OsStr) -> Option<String> {
    let word = word.to_str()?;
    let (name, _) = word.strip_prefix('-')?.split_once('=')?;
    let ignored = format!("{word} is a flag of libFuzzer's, and does nothing here");
    match FLAGS.iter().find(|&&(flag, _)| flag == name) {
        Some((_, ours)) if ours.starts_with('-') => {
            Some(format!("{ignored}; give {ours} before `--`"))
        }
        Some((_, ours)) => Some(format!("{ignored}; use {ours}")),
        None => {
            let is_known = WITHOUT_COUNTERPART.split(' ').any(|flag| flag == name)
                || name.starts_with("handle_")
                || name.starts_with("entropic_");
            is_known.then_some(ignored)
        }
    }
}
