//! The derive's errors. After a change to a message, `TRYBUILD=overwrite` rewrites the `.stderr` files.

#[cfg(feature = "full")]
#[test]
fn each_mistake_is_one_error_at_its_tokens() {
    trybuild::TestCases::new().compile_fail("tests/ui/mistakes/*.rs");
}

#[cfg(feature = "full")]
#[test]
#[ignore = "the wording is the compiler's, and changes with its version; .ci/run runs it"]
fn mistakes_that_the_compiler_words_point_at_their_tokens() {
    trybuild::TestCases::new().compile_fail("tests/ui/in_the_compilers_words/*.rs");
}

#[cfg(not(feature = "full"))]
#[test]
fn a_missing_feature_is_named() {
    trybuild::TestCases::new().compile_fail("tests/ui/missing_features/*.rs");
}
