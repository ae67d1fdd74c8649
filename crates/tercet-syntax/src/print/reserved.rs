//! The names that each system keeps for itself.

use super::names::Role;
use crate::Dialect;

/// Keywords, the names of types, and the macros that C preprocessors define unasked.
const SOUFFLE: &str = "as autoinc band bnot bor brie bshl bshr bshru btree btree_delete bxor cat contains count \
    debug_delta eqrel false float fold inline input land linux lnot lor lxor magic match max mean min nil no_inline \
    no_magic number ord output overridable printsize range recursive_iteration_cnt stateful strlen substr sum symbol \
    to_float to_number to_string to_unsigned true unix unsigned";

/// XSB's operators that are words.
const OPERATORS: &str = "annotation as attribute compile_command discontiguous div do_all document_export \
    document_import dynamic edb export foreign_pred from hilog if_none import index initialization is local \
    meta_predicate mod mode mode_on_success multifile nospy not parallel private_foreign_pred rem spy table \
    thread_private thread_shared ti ti_off tnot use_incremental_dynamic use_incremental_tabling use_opaque_tabling \
    use_subsumptive_tabling use_variant_tabling xor";

/// For each arity, the predicates that XSB lets no program define, and those that converted programs import.
const PREDICATES: [&str; 7] = [
    "abolish_all_private_tables abolish_all_tables abolish_nonincremental_tables abort abort_on_thread_cancel \
     at_end_of_stream brat_undefined break cs_undef debug debugging end_of_file fail false flush_output gc_atoms \
     gc_heap halt listing ls max_incomplete_subgoals_handler max_scc_subgoals_handler mutex_unlock_all nl nodebug \
     notrace otherwise print_sdg_info repeat reset_dcg_mode restraint_number_of_answers seen statistics table_dump \
     thread_exit thread_yield threads timed_call_cancel told trace true undefined",
    "abolish abolish_nonincremental_tables abolish_table_call abolish_table_index_pred abolish_table_pred \
     abolish_table_subgoal abolish_table_subgoals abort acyclic_term add_lib_dir analyze_table assert asserta \
     assertz at_end_of_stream atom atomic callable cd close compile compound consult cputime current_atom \
     current_functor current_input current_input_port current_module current_output current_output_port \
     current_predicate cwd default_error_handler directly_callable display edit ensure_loaded exec fail_if \
     file_close file_exists file_nl file_read_line_atom file_read_line_list float floundered_undefined flush_output \
     garbage_collection gc_dynamic gc_tables get get0 get_byte get_char get_code get_sdg_info ground \
     ground_and_acyclic ground_or_cyclic halt has_lib_dir hilog_symbol include integer is_absolute_filename \
     is_acyclic is_attv is_charlist is_cyclic is_list is_most_general_term is_number_atom library_directory listing \
     load_dyn load_dync load_dynca message_queue_create message_queue_destroy mutex_create mutex_destroy mutex_lock \
     mutex_trylock mutex_unlock nl nonvar not_exists number once peek_byte peek_char peek_code proper_hilog put \
     put_byte put_char put_code read read_canonical real reconsult remove_lib_dir remove_timed_call_state \
     removeall_lib_dir retract retractall see seeing segfault_handler set_dcg_style set_global_compiler_options \
     set_input set_output set_timer shell sk_not skip sleep sleep_ms statistics structure sys_exit tab tell telling \
     thread_cancel thread_create thread_detach thread_exit thread_get_message thread_get_signal thread_join \
     thread_peek_message thread_peek_signal thread_self thread_send_message thread_sleep throw time \
     timed_call_modify tmpfile_open tnot tphrase tphrase_set_string tphrase_string_length trace ttywrite ttywritenl \
     unix unload_package var walltime write write_canonical write_prolog writeln writeq",
    "abolish abolish_table_call abolish_table_pred abolish_table_subgoal abolish_table_subgoals add_lib_dir \
     atom_chars atom_codes atom_length bootstrap_package bootstrap_sitepackage bootstrap_syspackage call_cleanup \
     call_tv char_code clause close compile consult copy_term current_functor current_index current_module \
     current_predicate current_prolog_flag current_timed_call current_xsb_param debug_ctl delete_return \
     ensure_loaded expand_filename expand_term file_flush file_read file_read_line file_read_line_atom \
     file_read_line_list file_write fmt_write forall get_byte get_calls_for_table get_char get_code get_residual \
     get_returns get_returns_for_call is is_charlist keysort length load_dynca mc message_queue_create \
     module_property mutex_create mutex_property name number_chars number_codes number_digits obsolete path_sysop \
     peek_byte peek_char peek_code phrase predicate_property put_byte put_char put_code read read_canonical \
     read_term reconsult rename reverse set_prolog_flag set_stream_position set_xsb_flag set_xsb_param shell sort \
     statistics str_length str_sub stream_property subgoal_property subsumes_term tab table_index table_state \
     term_depth term_size term_size_limit term_variables thread_create thread_get_message thread_join \
     thread_peek_message thread_property thread_send_message thread_signal tilde_expand_filename timed_call tphrase \
     trace unify_with_occurs_check unix url_decode url_encode use_module variant_get_residual \
     variant_subgoal_property with_mutex write write_canonical write_prolog write_term writeln writeq xsb_filename \
     xsb_flag",
    "arg arg0 atom_concat bagof between bootstrap_userpackage catch compare current_op ensure_loaded file_clone \
     file_open findall fmt_read fmt_write fmt_write_string functor get_attr get_call get_calls get_producer_call \
     get_returns hilog_arg hilog_functor numbervars op open path_sysop phrase put_attr read_term setof \
     shell_to_list sort str_cat str_sub table_prop tbagof tfindall thread_create tphrase tsetof write_term",
    "file_reopen findall fmt_read fmt_write_string open parse_filename shell_to_list string_substitute substring \
     table_prop table_state",
    "shell spawn_process str_match sub_atom",
    "get_date get_localdate get_utcdate",
];

/// For each arity, the further predicates that a Prolog program may call without defining them.
const LIBRARY: [&str; 7] = [
    "",
    "dynamic exists_file format ignore initialization is_stream numbervars portray_clause print",
    "append atom_number atomic_list_concat char_type code_type concat_atom downcase_atom flatten format \
     group_pairs_by_key last list_to_ord_set list_to_set maplist max_list max_member member memberchk min_list \
     min_member msort ord_memberchk ord_subset pairs_keys pairs_values permutation same_length subset subsumes \
     subsumes_chk succ sum_list sumlist term_to_atom upcase_atom variant",
    "aggregate_all append atom_to_term atomic_list_concat concat_atom delete exclude for format include \
     intersection ith maplist nth0 nth1 numlist ord_add_element ord_del_element ord_intersection ord_subtract \
     ord_union pairs_keys_values plus predsort select selectchk subseq subtract union",
    "foldl maplist partition select sort",
    "",
    "",
];

fn has(list: &str, name: &str) -> bool {
    list.split(' ').any(|word| word == name)
}

pub fn is_operator(name: &str) -> bool {
    has(OPERATORS, name)
}

pub fn is_reserved(name: &str, role: Role, dialect: Dialect) -> bool {
    match (dialect, role) {
        (Dialect::Souffle, _) => has(SOUFFLE, name),
        (Dialect::Clingo, _) => name == "not",
        (Dialect::Xsb, Role::Relation(arity)) => {
            let is_built_in = name == "call" || PREDICATES.get(arity).is_some_and(|list| has(list, name));
            is_built_in || is_operator(name) || tercet_model::clause::is_reserved(name, arity)
        }
        (Dialect::Xsb, _) => false,
    }
}

/// Whether a Prolog program that calls this predicate without defining it means the system's own, and not an input.
pub fn is_provided(name: &str, arity: usize) -> bool {
    [PREDICATES, LIBRARY].iter().any(|lists| lists.get(arity).is_some_and(|list| has(list, name)))
}
