//! The seeded stream, on which the catalog and run records rely, against its published algorithms.

use approx::assert_abs_diff_eq as close;
use stokes_core::rand::Rng;
use stokes_core::{Complex64, jones, random};

/// One block of Bernstein's ChaCha with 8 rounds, a 64-bit counter and a 64-bit stream.
fn chacha8(key: [u32; 8], counter: u64, stream: u64) -> [u32; 16] {
    let mut input = [0; 16];
    for (word, letters) in input.iter_mut().zip(b"expand 32-byte k".as_chunks().0) {
        *word = u32::from_le_bytes(*letters);
    }
    input[4..12].copy_from_slice(&key);
    input[12..].copy_from_slice(&[counter as u32, (counter >> 32) as u32, stream as u32, (stream >> 32) as u32]);
    let mut x = input;
    // Even rounds mix the columns of the 4 × 4 state, and odd ones its diagonals.
    for (round, a) in (0..8).flat_map(|round| (0..4).map(move |a| (round, a))) {
        let [b, c, d] = [1, 2, 3].map(|row| 4 * row + (a + row * (round % 2)) % 4);
        for (sum, term, mixed, bits) in [(a, b, d, 16), (c, d, b, 12), (a, b, d, 8), (c, d, b, 7)] {
            x[sum] = x[sum].wrapping_add(x[term]);
            x[mixed] = (x[mixed] ^ x[sum]).rotate_left(bits);
        }
    }
    std::array::from_fn(|word| x[word].wrapping_add(input[word]))
}

/// The key is eight outputs of O'Neill's PCG32, started from the seed.
fn key(mut state: u64) -> [u32; 8] {
    std::array::from_fn(|_| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(11_634_580_027_462_260_723);
        ((((state >> 18) ^ state) >> 27) as u32).rotate_right((state >> 59) as u32)
    })
}

fn words(seed: u64, stream: u64) -> impl Iterator<Item = u64> {
    (0..).flat_map(move |counter| {
        let block = chacha8(key(seed), counter, stream);
        (0..8).map(move |pair| u64::from(block[2 * pair]) | u64::from(block[2 * pair + 1]) << 32)
    })
}

/// The samples of Marsaglia and Tsang's ziggurat of 256 layers, up to the first that needs a second word.
fn normals(words: impl Iterator<Item = u64>) -> Vec<f64> {
    const TAIL_START: f64 = 3.654_152_885_361_009;
    const LAYER_AREA: f64 = 4.928_673_233_99e-3;
    let density = |x: f64| (-0.5 * x * x).exp();
    let mut edges = vec![LAYER_AREA / density(TAIL_START), TAIL_START];
    for layer in 1..255 {
        edges.push((-2.0 * (density(edges[layer]) + LAYER_AREA / edges[layer]).ln()).sqrt());
    }
    edges.push(0.0);
    let sample = |word: u64| {
        let layer = (word & 0xff) as usize;
        let x = ((word >> 12) as f64 / (1_u64 << 51) as f64 - 1.0) * edges[layer];
        (x.abs() < edges[layer + 1]).then_some(x)
    };
    words.map_while(sample).collect()
}

#[test]
fn the_stream_is_chacha8() {
    // The published keystream for a key and nonce of zeros starts 3e 00 ef 2f 89 5f 40 d6.
    assert_eq!(chacha8([0; 8], 0, 0)[..2], [0x2fef_003e, 0xd640_5f89]);
    for (seed, stream) in [(0, 0), (1, 0), (1, 7), (u64::MAX, 1 << 40)] {
        let mut rng = random::seeded(seed, stream);
        for word in words(seed, stream).take(100) {
            assert_eq!(rng.next_u64(), word);
        }
    }
}

#[test]
fn normal_samples_and_states_follow_from_the_stream() {
    let mut compared = 0;
    for seed in 0..20 {
        let expected = normals(words(seed, 3));
        let mut rng = random::seeded(seed, 3);
        for &sample in &expected {
            close!(random::normal(&mut rng), sample, epsilon = 1e-8);
        }
        let amplitudes: Vec<_> = expected.chunks_exact(2).map(|pair| Complex64::new(pair[0], pair[1])).collect();
        if amplitudes.len() >= 2 {
            let state = random::state(amplitudes.len(), &mut random::seeded(seed, 3)).unwrap();
            close!(state, jones::normalize(&amplitudes).unwrap(), epsilon = 1e-8);
            compared += expected.len();
        }
    }
    assert!(compared > 500, "{compared}");
}
