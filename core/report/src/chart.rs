//! Lines on two axes, as SVG that needs no script.

/// Okabe and Ito's colours, which the colour-blind can tell apart.
pub const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];
const WIDTH: f64 = 520.0;
const HEIGHT: f64 = 300.0;
/// Room for the axes' numbers and names.
const LEFT: f64 = 80.0;
const BELOW: f64 = 44.0;
const PAD: f64 = 12.0;

pub struct Line<'a> {
    pub colour: &'a str,
    /// Escaped, for the tooltip.
    pub label: String,
    pub points: Vec<[f64; 2]>,
    pub is_dashed: bool,
}

/// Round values within a range: about five, at 1, 2 or 5 times a power of ten.
fn ticks([low, high]: [f64; 2]) -> Vec<(f64, String)> {
    let rough = (high - low) / 5.0;
    let power = 10f64.powf(rough.log10().floor());
    let step = power * [1.0, 2.0, 5.0].into_iter().find(|&factor| factor * power >= rough).unwrap_or(10.0);
    let decimals = (-step.log10().floor()).max(0.0) as usize;
    let values = (0..10)
        .map(|place| ((low / step).ceil() + f64::from(place)) * step + 0.0)
        .filter(|&value| value <= high);
    values.map(|value| (value, format!("{value:.decimals$}"))).collect()
}

/// The vertical axis takes in the values `shown`, as well as the lines.
pub fn svg(lines: &[Line], [x_name, y_name]: [&str; 2], shown: &[f64]) -> String {
    let range = |axis: usize| {
        let more = if axis == 1 { shown } else { &[] };
        let values = || {
            lines
                .iter()
                .flat_map(|line| &line.points)
                .map(move |point| point[axis])
                .chain(more.iter().copied())
        };
        let low = values().fold(f64::MAX, f64::min);
        [low, values().fold(low + 1e-9 * low.abs().max(1.0), f64::max)]
    };
    let [across, up] = [range(0), range(1)];
    let x = |value: f64| LEFT + (WIDTH - LEFT - PAD) * (value - across[0]) / (across[1] - across[0]);
    let y = |value: f64| PAD + (HEIGHT - BELOW - PAD) * (up[1] - value) / (up[1] - up[0]);
    let text = |x: f64, y: f64, anchor: &str, words: &str| {
        format!(r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}">{words}</text>"#)
    };
    let mut parts = vec![format!(
        r#"<svg viewBox="0 0 {WIDTH} {HEIGHT}" width="{WIDTH}" role="img" aria-label="{y_name} against {x_name}">"#
    )];
    for (value, label) in ticks(up) {
        parts.push(format!(r##"<path d="M{LEFT} {:.1}H{}" stroke="#ddd"/>"##, y(value), WIDTH - PAD));
        parts.push(text(LEFT - 6.0, y(value) + 4.0, "end", &label));
    }
    parts.extend(
        ticks(across).iter().map(|(value, label)| text(x(*value), HEIGHT - BELOW + 16.0, "middle", label)),
    );
    parts.push(text(0.5 * (LEFT + WIDTH), HEIGHT - 6.0, "middle", x_name));
    parts.push(format!(
        r#"<g transform="rotate(-90)">{}</g>"#,
        text(-0.5 * (HEIGHT - BELOW), 12.0, "middle", y_name)
    ));
    for Line { colour, label, points, is_dashed } in lines {
        let dashes = if *is_dashed { "5 4" } else { "none" };
        let points =
            String::from_iter(points.iter().map(|point| format!("{:.1},{:.1} ", x(point[0]), y(point[1]))));
        parts.push(format!(r#"<polyline points="{points}" fill="none" stroke="{colour}" stroke-width="1.5" stroke-dasharray="{dashes}"><title>{label}</title></polyline>"#));
    }
    parts.join("\n") + "</svg>"
}
