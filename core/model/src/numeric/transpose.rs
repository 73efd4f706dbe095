//! The transpose of a small block, which compilers do not find the shuffles for.

pub(crate) type Block = [[f64; 4]; 4];

/// The processor's shuffles, if it has them. They only move values, so results do not depend on it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transposer {
    #[cfg(target_arch = "x86_64")]
    simd: Option<pulp::x86::V3>,
}

impl Transposer {
    pub fn new() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            simd: pulp::x86::V3::try_new(),
        }
    }

    #[inline(always)]
    pub fn turn(self, block: Block) -> Block {
        #[cfg(target_arch = "x86_64")]
        if let Some(pulp::x86::V3 { avx, .. }) = self.simd {
            let [a, b, c, d]: [std::arch::x86_64::__m256d; 4] = pulp::cast(block);
            let ab_even = avx._mm256_unpacklo_pd(a, b);
            let ab_odd = avx._mm256_unpackhi_pd(a, b);
            let cd_even = avx._mm256_unpacklo_pd(c, d);
            let cd_odd = avx._mm256_unpackhi_pd(c, d);
            return pulp::cast([
                avx._mm256_permute2f128_pd::<0x20>(ab_even, cd_even),
                avx._mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd),
                avx._mm256_permute2f128_pd::<0x31>(ab_even, cd_even),
                avx._mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd),
            ]);
        }
        std::array::from_fn(|column| block.map(|row| row[column]))
    }
}
