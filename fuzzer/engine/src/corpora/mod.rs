//! Test corpora: generating, checking and minimising them.
