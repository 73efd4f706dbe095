//! The kernels of a sweep. `scripts/bench.py` reads the times of `forward-backward` and `two plain passes`.

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use fepflow_model::numeric::random_stream;
use fepflow_model::numeric::simd::{sum, vectorised};
use fepflow_model::paper::simulate::{Inputs, Protocol, network};
use fepflow_model::paper::states::{self, Chain, Smoother, States};
use fepflow_model::paper::transitions::{FirstState, Link, Model, WeightPrior};
use fepflow_model::paper::weights::{Family, Method, Scale, Update};
use fepflow_model::{Activities, Data, Design, Pattern, Statistics};
use rand::Rng;

/// As in the program.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const TIMES: usize = 1000;

/// 181 chains, each with its own transitions at every step. Everything arrives as logarithms.
fn forward_backward(criterion: &mut Criterion) {
    let mut rng = random_stream(0, 0);
    let mut draw = |rows: usize| Vec::from_iter((0..181 * rows * TIMES).map(|_| rng.random_range(-3.0..0.0)));
    let log_p = draw(4);
    let fields = draw(1);
    let mut p_on = draw(1);
    let mut p_rise = draw(1);
    let rows = log_p
        .chunks(4 * TIMES)
        .zip(fields.chunks(TIMES))
        .zip(p_on.chunks_mut(TIMES).zip(p_rise.chunks_mut(TIMES)));
    let mut chains = Vec::from_iter(rows.map(|((log_p, field), (p_on, p_rise))| Chain {
        log_p,
        field,
        p_on,
        p_rise,
        entropy: 0.0,
    }));
    let mut smoother = Smoother::default();
    criterion.bench_function("forward-backward", |bencher| {
        bencher.iter(|| smoother.smooth(black_box(&mut chains)))
    });
    let plain = |chain: &Chain| states::chain::smooth(chain.log_p, chain.field).entropy;
    criterion.bench_function("forward-backward plain", |bencher| {
        bencher.iter(|| chains.iter().map(plain).sum::<f64>())
    });
}

fn human_size(criterion: &mut Criterion) {
    let pattern = Pattern::new(20_000, 1200, &network(20_000, 1200, 45_000, 0).unwrap()).unwrap();
    let inputs = Inputs::Steps.values(TIMES);
    let drawn = Protocol::new(Link::Scaled, 0).draw(&pattern, &inputs);
    let expression = drawn.expression.into_shared();
    let s = States::independent(drawn.states);
    let data = Data::new(pattern, Design::evenly_spaced(TIMES), expression.clone()).unwrap();
    let pass = || {
        vectorised(
            #[inline(always)]
            || sum(black_box(expression.as_slice().unwrap())),
        )
    };
    criterion.bench_function("two plain passes", |bencher| bencher.iter(|| pass() + pass()));

    let statistics = || Statistics::new(&data, Activities::binary(s.p_on.view())).unwrap();
    let priors = Family::Gaussian.priors(&data.pattern, Scale { variance: 4.0, shift: 0.0 });
    let v = vec![10.0; 20_000];
    let update = Update { priors: &priors, baseline: true, method: Method::Posterior(Default::default()) };
    let known = statistics();
    let c = || update.run(&data, &known, &v, &mut update.first_sites()).unwrap().0;
    let model = Model::new(Link::Scaled, &data.design, inputs.view(), FirstState::Off, Default::default());
    let weights = c();
    let w = model.estimate(s.view(), WeightPrior::exponential(1.0), None, 50);
    criterion.bench_function("statistics", |bencher| bencher.iter(statistics));
    criterion.bench_function("C", |bencher| bencher.iter(c));
    criterion.bench_function("S", |bencher| {
        bencher.iter(|| states::mean_field(&data, weights.view(), &v, w.log_p.view(), s.p_on.view()))
    });
    criterion.bench_function("W", |bencher| {
        bencher
            .iter(|| model.estimate(s.view(), WeightPrior::exponential(1.0), Some(w.parameters.view()), 50))
    });
}

criterion_group! {
    name = kernels;
    config = Criterion::default().sample_size(20).warm_up_time(std::time::Duration::from_millis(500));
    targets = forward_backward, human_size
}
criterion_main!(kernels);
