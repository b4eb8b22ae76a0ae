//! A fuzzing campaign: the LibAFL fuzzer and its folder.
