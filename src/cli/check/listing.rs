//! A checked experiment in words, for the person who is about to start it.

use rocklab_formats::units::{Dimension, ZERO_CELSIUS, show, show_digits};

use crate::input::experiment::Experiment;
use crate::present::text::{Width, significant, terminal_safe};
use crate::run::estimate::{Estimate, PointTimes};
use crate::run::plan::{Axis, Cell, Fluid, Measurement, Plan, Point};
use crate::run::text::time;

pub fn listing(experiment: &Experiment) -> String {
    let (plan, estimate) = (&experiment.plan, &experiment.estimate);
    let mut lines = heading(experiment);
    lines.push(String::new());
    for points in plan.points.chunk_by(|a, b| a.stage == b.stage) {
        lines.extend(points.first().into_iter().flat_map(|first| stage_heading(first, points, plan)));
        lines.push(point_table(points, plan, estimate));
    }
    let count = plan.points.len();
    lines.push(format!("Then the vessel unloads in {}.", time(estimate.unloading)));
    let duration = if estimate.leeway > 0.0 {
        let (least, most) = (time(estimate.total() - estimate.leeway), time(estimate.total()));
        let settles = plan.points.iter().any(|point| point.until.is_some());
        let cause = if settles { "the core settles and its decays go" } else { "the decays go" };
        format!("{least} to {most}, depending on how fast {cause}")
    } else {
        time(estimate.total())
    };
    lines.push(format!(
        "{count} {}. Estimated duration: {duration}.",
        if count == 1 { "point" } else { "points" }
    ));
    let prompts = plan.points.iter().filter(|point| point.prompt.is_some()).count();
    lines.extend(
        (prompts > 0).then(|| format!("Prompts: {prompts}. The time until each is answered comes on top.")),
    );
    lines.join("\n")
}

fn heading(experiment: &Experiment) -> Vec<String> {
    let Plan { sample, fluid, limits, .. } = &experiment.plan;
    let (length, diameter) =
        (show(sample.length, Dimension::Length), show(sample.diameter, Dimension::Length));
    let porosity = sample.porosity.map(|share| format!(", porosity {}", show(share, Dimension::Fraction)));
    let porosity = porosity.unwrap_or_default();
    let ceilings =
        axes(&experiment.plan).map(|axis| format!("{} {}, ", axis.name(), pressure(limits.pressure[axis])));
    vec![
        format!("Sample  {}, {length} long, {diameter} across{porosity}", terminal_safe(&sample.id)),
        format!("Fluid   {}", terminal_safe(&fluid.as_ref().map_or("none".into(), describe_fluid))),
        format!("Rig     {}", terminal_safe(experiment.rig.name())),
        format!(
            "Limits  {}{}, pore {} below confining",
            ceilings.collect::<String>(),
            show(limits.temperature, Dimension::Temperature),
            pressure(limits.margin),
        ),
    ]
}

/// The pressures that the plan applies at some point.
fn axes(plan: &Plan) -> impl Iterator<Item = Axis> {
    Axis::ALL.into_iter().filter(|axis| plan.points.iter().any(|point| point.pressure[*axis] > 0.0))
}

fn describe_fluid(fluid: &Fluid) -> String {
    match fluid.temperature.zip(fluid.salinity) {
        Some((kelvin, salinity)) => {
            let salinity = show_digits(salinity, Dimension::Molality, 3);
            format!("{fluid} at {}, taken as {salinity} of NaCl", show(kelvin, Dimension::Temperature))
        }
        None if fluid.salinity.is_some() => fluid.to_string(),
        None => fluid.name.clone(),
    }
}

fn describe_settling(point: &Point) -> String {
    let Some(until) = &point.until else { return format!("settle {}", time(point.settle)) };
    let (name, rate) = (until.of.name(), until.of.show_rate(until.within));
    format!(
        "settle {} to {}, until the {name} changes by less than {rate}",
        time(point.settle),
        time(until.at_most)
    )
}

fn stage_heading(first: &Point, points: &[Point], plan: &Plan) -> Vec<String> {
    let rate = |axis: Axis| format!("{} at {}", axis.name(), show(first.rate[axis], Dimension::PressureRate));
    let parts: Vec<String> = (first.cell == Cell::PistonCylinder)
        .then(|| "piston-cylinder cell".to_owned())
        .into_iter()
        .chain(axes(plan).map(rate))
        .chain(
            first
                .temperature
                .map(|_| format!("heating at {}", show(first.heating_rate, Dimension::HeatingRate))),
        )
        .chain([describe_settling(first)])
        .collect();
    let mut lines = vec![format!("Stage {}: {}", first.stage, parts.join(", "))];
    lines.extend(
        first.prompt.iter().map(|prompt| format!("  first wait for the operator: {}", terminal_safe(prompt))),
    );
    let fluid_before =
        plan.point(first.number - 1).map_or(plan.fluid.as_ref(), |before| plan.fluid_at(before));
    if let Some(fluid) = plan.fluid_at(first).filter(|fluid| Some(*fluid) != fluid_before) {
        lines.push(format!("  from here on the fluid is {}", terminal_safe(&describe_fluid(fluid))));
    }
    lines.extend(first.measure.iter().map(|measurement| format!("  {}", describe(measurement))));
    let hold = Vec::from_iter(points.iter().skip(1).map_while(|point| point.repeats_after));
    lines.extend(
        hold.first().map(|every| format!("  repeat every {} for {}", time(*every), time(hold.iter().sum()))),
    );
    lines
}

fn describe(measurement: &Measurement) -> String {
    let settings = match measurement {
        Measurement::Impedance(sweep) => {
            let [from, to] = [sweep.from, sweep.to].map(|hertz| show(hertz, Dimension::Frequency));
            let amplitude = show(sweep.amplitude, Dimension::Voltage);
            format!("from {from} to {to}, {} a decade, {amplitude} rms", sweep.per_decade)
        }
        Measurement::Decay(decay) => {
            let until = show(decay.until, Dimension::Fraction);
            format!("of {} until {until}, at most {}", pressure(decay.step), time(decay.at_most))
        }
        Measurement::Flow(flow) => {
            let differences: Vec<_> = flow.differences.iter().copied().map(pressure).collect();
            format!("at {}, each for {}", differences.join(", "), time(flow.each))
        }
        Measurement::Oscillation(sine) => {
            format!("of {} peak, {} cycles of {}", pressure(sine.amplitude), sine.cycles, time(sine.period))
        }
        Measurement::Storage { step } => format!("with a step of {}", pressure(*step)),
        Measurement::Length | Measurement::Strain | Measurement::PumpVolume => String::new(),
    };
    format!("measure {} {settings}", measurement.name()).trim_end().to_owned()
}

fn point_table(points: &[Point], plan: &Plan, estimate: &Estimate) -> String {
    let is_heated = plan.points.iter().any(|point| point.temperature.is_some());
    let axes: Vec<Axis> = axes(plan).collect();
    let megapascal = |pascal: f64| significant(pascal / 1e6, 6);
    let mut header = vec![("point", "")];
    header.extend(axes.iter().map(|axis| (axis.name(), "MPa")));
    header.push(("effective", "MPa"));
    header.extend(is_heated.then_some(("temperature", "degC")));
    header.extend([("ramp", ""), ("measuring", ""), ("path", "")]);
    let (names, units) = header.into_iter().map(|(name, unit)| (name.to_owned(), unit.to_owned())).unzip();
    // A hold is one row.
    let row = |hold: &[Point]| {
        let (point, times) = (&hold[0], estimate.points.get(hold[0].number - 1));
        let is_open = point.measure.iter().any(|what| matches!(what, Measurement::Decay(_)));
        let repeats = estimate.points.iter().skip(point.number).take(hold.len() - 1).map(PointTimes::total);
        let measuring = time(times.map_or(0.0, PointTimes::measuring) + repeats.sum::<f64>());
        let celsius = point.temperature.map_or("room".into(), |kelvin| significant(kelvin - ZERO_CELSIUS, 5));
        let mut row = vec![match hold {
            [_, .., last] => format!("{} to {}", point.number, last.number),
            _ => point.number.to_string(),
        }];
        row.extend(axes.iter().map(|axis| megapascal(point.pressure[*axis])));
        row.push(megapascal(point.cell.effective_pressure(&point.pressure)));
        row.extend(is_heated.then_some(celsius));
        row.push(time(times.map_or(0.0, |times| times.approach)));
        row.push(if is_open { format!("up to {measuring}") } else { measuring });
        row.push(if point.unloading { "unloading" } else { "loading" }.into());
        row
    };
    let holds = points.chunk_by(|_, next| next.repeats_after.is_some());
    Width::of_stdout().grid(&Vec::from_iter([names, units].into_iter().chain(holds.map(row))), &[], 1)
}

fn pressure(pascal: f64) -> String {
    show(pascal, Dimension::Pressure)
}
