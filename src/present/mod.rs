//! What people read: numbers as text, plots, tables, the report and the live page.

pub mod html;
pub mod live;
pub mod own_files;
pub mod plot;
pub mod report;
pub mod summary;
pub mod table;
pub mod text;
