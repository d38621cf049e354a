//! Lays samples out in rows and columns.

use std::collections::HashSet;

use rocklab_numerics::message::Message;
use rocklab_numerics::result::Grade;
use rocklab_properties::fitted::Rejection;
use rocklab_properties::point::{PointResult, grade_of_row};
use rocklab_properties::quantity::{Property, Qualifier, Quantity, in_order};
use rocklab_properties::sample::Axis;
use rocklab_properties::specimen::{Record, Specimen};

use super::Choices;
use super::anisotropy::{self, Pairs};
use super::cells::{Cell, Column, Content, Number, PropertyTable, Row, Trace};
use crate::runfolder::results::VERSION;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum View {
    /// A row for each sample
    #[default]
    Samples,
    /// A row for each point
    Points,
}

/// The results that a file for programs always has, so that its header does not depend on the runs.
const ALWAYS: [Property; 6] = [
    Quantity::PermeabilityP0.plain(),
    Quantity::PermeabilityK0.plain(),
    Quantity::Permeability.in_situ(),
    Quantity::PermeabilityK0.with(Qualifier::FromConductivity),
    Quantity::Permeability.in_situ().with(Qualifier::FromConductivity),
    Quantity::BulkModulus.plain(),
];
const ELECTRICAL: [Property; 2] = [Quantity::Resistivity.in_situ(), Quantity::FormationFactor.in_situ()];
/// Shown only when asked for, as are the values of unloading.
const ON_REQUEST: [Property; 7] = [
    Quantity::ArchieExponentPooled.plain(),
    Quantity::ArchieExponentFree.plain(),
    Quantity::ArchieFactor.plain(),
    Quantity::BulkModulusDerivative.plain(),
    Quantity::CrackPorosity.plain(),
    Quantity::ArchieExponent.plain(),
    Quantity::LinkingExponent.plain(),
];
const TEXTS_ON_REQUEST: [&str; 2] = ["rock", "runs"];
/// People see this column only where some row is less than good.
const GRADE: &str = "grade";

/// Fails where `choices` name a column or a unit that does not exist.
pub fn lay_out(specimens: &[Specimen], view: View, choices: &Choices) -> Result<PropertyTable, Message> {
    let total = !choices.fit_errors_only;
    match view {
        View::Samples => {
            let mut table = samples(specimens, total);
            let filled: HashSet<_> = table.results().filter_map(|(_, column, _)| column.property).collect();
            let is_usual = |column: &Column| match column.property {
                None => !TEXTS_ON_REQUEST.contains(&column.name.as_str()),
                Some(property) if property.is(Qualifier::Anisotropy) => filled.contains(&property),
                Some(property) => !ON_REQUEST.contains(&property) && !property.is(Qualifier::Unloading),
            };
            let shows_grade = add_grades(&mut table, is_usual) || !choices.for_people;
            let is_detail =
                |column: &Column| column.property.is_some_and(|property| property.quantity.is_arc());
            let hides_arcs = choices.for_people && !needs_arcs(&table);
            choices.apply(table, |column| match column.name.as_str() {
                GRADE => shows_grade,
                _ => is_usual(column) && !(hides_arcs && is_detail(column)),
            })
        }
        View::Points => {
            let mut table = points(specimens, total);
            let any_marked = add_grades(&mut table, |_| true);
            let points = || specimens.iter().flat_map(|it| &it.records).flat_map(|it| &it.load_path.points);
            let is_applied = |axis: Axis| points().any(|point| point.target.pressure[axis] != 0.0);
            choices.apply(table, |column| match column.name.as_str() {
                "axial" => is_applied(Axis::Axial) || !choices.for_people,
                "pore" => is_applied(Axis::Pore) || !choices.for_people,
                "run" | "borehole" | "depth" | "orientation" => !choices.for_people,
                GRADE => any_marked || !choices.for_people,
                _ => true,
            })
        }
    }
}

/// Whether some row has arcs, and no resistivity or resistance that sums them up.
fn needs_arcs(table: &PropertyTable) -> bool {
    table.rows.iter().any(|row| {
        let quantities =
            Vec::from_iter(table.results_of(row).filter_map(|(column, _)| Some(column.property?.quantity)));
        let has_sum =
            [Quantity::Resistivity, Quantity::Resistance].iter().any(|sum| quantities.contains(sum));
        quantities.iter().any(|quantity| quantity.is_arc()) && !has_sum
    })
}

/// A column with the way to its cell in any row.
struct Field<'a, T>(Column, Box<dyn Fn(&T) -> Cell + 'a>);

impl<'a, T> Field<'a, T> {
    fn text(name: &str, text: impl Fn(&T) -> Option<String> + 'a) -> Self {
        Self(Column::text(name), Box::new(move |item| Cell::text(text(item).as_deref())))
    }

    fn given(quantity: Quantity, value: impl Fn(&T) -> Option<f64> + 'a) -> Self {
        Self(Column::number(quantity.plain(), Content::Given), Box::new(move |item| Cell::given(value(item))))
    }

    fn result(property: Property, number: impl Fn(&T) -> Option<Number> + 'a) -> Self {
        Self(
            Column::number(property, Content::Result),
            Box::new(move |item| number(item).map_or(Cell::Empty, Cell::Number)),
        )
    }
}

fn table<T>(items: &[T], fields: Vec<Field<T>>, title: impl Fn(&T) -> (String, bool)) -> PropertyTable {
    let row = |item| {
        let (title, simulated) = title(item);
        Row { title, simulated, cells: fields.iter().map(|field| field.1(item)).collect() }
    };
    PropertyTable {
        rows: items.iter().map(row).collect(),
        columns: fields.into_iter().map(|field| field.0).collect(),
        rejected: Vec::new(),
        has_chosen_columns: false,
    }
}

/// Adds the grade of each row, by those of its results that `counts`. Says whether any row is less than good.
fn add_grades(table: &mut PropertyTable, counts: impl Fn(&Column) -> bool) -> bool {
    let grade = |row| {
        let results = table.results_of(row).filter(|(column, _)| counts(column));
        grade_of_row(results.filter_map(|(column, number)| Some((column.property?.quantity, number.grade))))
    };
    let grades = Vec::from_iter(table.rows.iter().map(grade));
    table.columns.push(Column::text(GRADE));
    for (row, grade) in table.rows.iter_mut().zip(&grades) {
        row.cells.push(Cell::text(grade.map(Grade::name)));
    }
    grades.iter().flatten().any(|grade| *grade != Grade::Good)
}

fn samples(specimens: &[Specimen], total: bool) -> PropertyTable {
    let pairs = &Pairs::new(specimens);
    let result = |property| {
        Field::result(property, move |specimen: &Specimen| Number::of_sample(specimen, property, total))
    };
    let found =
        in_order(specimens.iter().flat_map(|specimen| specimen.properties.parameters.keys().copied()));
    let mut fields = vec![
        Field::text("sample", |s: &Specimen| Some(s.sample.id.clone())),
        Field::text("rock", |s: &Specimen| s.sample.rock.clone()),
        Field::text("borehole", |s: &Specimen| s.sample.borehole.clone()),
        Field::given(Quantity::Depth, |s: &Specimen| s.sample.depth),
        Field::text("orientation", |s: &Specimen| s.sample.orientation.clone()),
        Field::given(Quantity::InSituPressure, |s: &Specimen| s.sample.in_situ_pressure),
    ];
    fields.extend(ALWAYS.map(result));
    fields.push(Field::given(Quantity::Porosity, |s: &Specimen| s.sample.porosity));
    fields.extend(ELECTRICAL.map(result));
    for (qualifier, of_arcs) in
        [(Qualifier::InSitu, true), (Qualifier::AtLowest, false), (Qualifier::AtLowest, true)]
    {
        let wanted =
            found.iter().filter(|property| property.is(qualifier) && property.quantity.is_arc() == of_arcs);
        fields.extend(wanted.copied().map(result));
    }
    fields.extend(anisotropy::PROPERTIES.map(|property| {
        Field::result(property.with(Qualifier::Anisotropy), move |specimen| {
            pairs.ratio(specimen, property, total)
        })
    }));
    fields.push(Field::text("runs", |s: &Specimen| {
        Some(Vec::from_iter(s.records.iter().map(|record| record.path.display().to_string())).join("; "))
    }));
    for property in ON_REQUEST.into_iter().chain(found) {
        if !fields.iter().any(|field| field.0.property == Some(property)) {
            fields.push(result(property));
        }
    }
    table(specimens, fields, |specimen| (specimen.sample.id.clone(), specimen.simulated))
}

struct Visit<'a> {
    specimen: &'a Specimen,
    record: &'a Record,
    point: &'a PointResult,
}

impl Visit<'_> {
    fn number(&self, quantity: Quantity, total: bool) -> Option<Number> {
        let source = self.point.source_of(quantity)?;
        let measured_by = Vec::from_iter(self.record.measured_by());
        let mut decisions = source.decisions.clone();
        decisions.extend(source.is_left_out.then(|| "left out of the law".to_owned()));
        let trace =
            Trace { files: vec![source.file.clone()], model: source.model.clone(), measured_by, decisions };
        Some(Number::of(self.point.values.get(&quantity)?, total, trace))
    }
}

fn points(specimens: &[Specimen], total: bool) -> PropertyTable {
    let records =
        specimens.iter().flat_map(|specimen| specimen.records.iter().map(move |record| (specimen, record)));
    let visits = Vec::from_iter(records.flat_map(|(specimen, record)| {
        record.load_path.points.iter().map(move |point| Visit { specimen, record, point })
    }));
    let mut fields = vec![
        Field::text("sample", |v: &Visit| Some(v.specimen.sample.id.clone())),
        Field::text("borehole", |v: &Visit| v.specimen.sample.borehole.clone()),
        Field::given(Quantity::Depth, |v: &Visit| v.specimen.sample.depth),
        Field::text("orientation", |v: &Visit| v.specimen.sample.orientation.clone()),
        Field::text("run", |v: &Visit| Some(v.record.path.display().to_string())),
        Field(
            Column { content: Content::Given, ..Column::text("point") },
            Box::new(|v: &Visit| Cell::given(Some(v.point.number as f64))),
        ),
        Field::text("branch", |v: &Visit| {
            Some(if v.point.unloading { "unloading" } else { "loading" }.into())
        }),
        Field::given(Quantity::Confining, |v: &Visit| Some(v.point.state.pressure.confining)),
        Field::given(Quantity::Axial, |v: &Visit| Some(v.point.state.pressure.axial)),
        Field::given(Quantity::Pore, |v: &Visit| Some(v.point.state.pressure.pore)),
        Field::given(Quantity::Effective, |v: &Visit| Some(v.point.state.effective)),
        Field::given(Quantity::Temperature, |v: &Visit| v.point.state.temperature),
        Field::given(Quantity::Time, |v: &Visit| v.point.past.time.map(f64::round)),
        Field::given(Quantity::Cycle, |v: &Visit| v.point.past.cycle.map(|cycle| cycle as f64)),
    ];
    let found = visits.iter().flat_map(|visit| visit.point.values.keys().copied());
    for quantity in in_order(found.chain([Quantity::Permeability])) {
        fields.push(Field::result(quantity.plain(), move |visit: &Visit| visit.number(quantity, total)));
    }
    table(&visits, fields, |v| {
        (format!("{}, point {}", v.specimen.sample.id, v.point.number), v.record.simulated)
    })
}

/// A row for each result, with the raw files, the model, the program versions and the decisions behind it. Then a
/// row for each measurement that is rejected.
pub fn provenance(table: &PropertyTable) -> PropertyTable {
    let names = ["row", "column", "model", "files", "measured_by", "fitted_by", "decisions"];
    let row = |(row, column, number): (&Row, &Column, &Number)| {
        let Trace { files, model, measured_by, decisions } = &number.trace;
        let measured_by = Vec::from_iter(measured_by.iter().map(|version| format!("rocklab {version}")));
        let (files, fitted_by) = (files.join("; "), format!("rocklab {VERSION}"));
        let texts = [
            &row.title,
            &column.header(),
            model,
            &files,
            &measured_by.join("; "),
            &fitted_by,
            &decisions.join(" | "),
        ];
        let cells = texts.map(|text| Cell::text(Some(text))).to_vec();
        Row { title: row.title.clone(), simulated: row.simulated, cells }
    };
    let rejected = |rejection: &Rejection| {
        let texts = [&rejection.sample, "", "", &rejection.file, "", "", &rejection.words()];
        let cells = texts.map(|text| Cell::text(Some(text))).to_vec();
        Row { title: rejection.sample.clone(), simulated: rejection.simulated, cells }
    };
    let rows = table.results().map(row).chain(table.rejected.iter().map(rejected)).collect();
    PropertyTable {
        columns: names.map(Column::text).to_vec(),
        rows,
        rejected: Vec::new(),
        has_chosen_columns: true,
    }
}
