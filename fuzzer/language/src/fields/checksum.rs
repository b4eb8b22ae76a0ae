//! CRC-32 and Adler-32, as zlib has them.

use crate::grammar::field::Function;

const CRC_OF_BYTE: [u32; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let (mut crc, mut bit) = (byte as u32, 0);
        while bit < 8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
            bit += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};

/// The checksum of the bytes so far.
#[derive(Debug, Clone, Copy)]
pub(super) struct Checksum {
    adler: bool,
    pub value: u32,
}

impl Checksum {
    pub fn new(function: Function) -> Checksum {
        let adler = function == Function::Adler32;
        Checksum { adler, value: adler.into() }
    }

    pub fn add(&mut self, bytes: &[u8]) {
        const MODULUS: u32 = 65521;
        /// The most bytes over which Adler's sums stay within 32 bits.
        const RUN: usize = 5552;
        if !self.adler {
            let step = |crc: u32, &byte| (crc >> 8) ^ CRC_OF_BYTE[usize::from(crc as u8 ^ byte)];
            self.value = !bytes.iter().fold(!self.value, step);
            return;
        }
        let (mut low, mut high) = (self.value & 0xffff, self.value >> 16);
        for run in bytes.chunks(RUN) {
            for &byte in run {
                low += u32::from(byte);
                high += low;
            }
            (low, high) = (low % MODULUS, high % MODULUS);
        }
        self.value = high << 16 | low;
    }
}
