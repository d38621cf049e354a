//! The causes of warnings about a line of stations and its data.

rocklab_numerics::warning_kinds! {
    /// What may be wrong with taking a survey for a two-dimensional profile.
    pub enum LineWarning {
        /// Stations lie well off the straight line.
        Crooked = ("line_crooked", Check),
        /// The line crosses the strike at a small angle.
        Oblique = ("line_oblique", Check),
        /// The data show no strike, so it was taken at a right angle to the line.
        NoStrike = ("strike_from_line", Note),
        /// The stations show strikes that differ too much for one to hold.
        StrikesDisagree = ("strikes_disagree", Check),
        /// Many tensors are not those of a two-dimensional earth.
        ThreeDimensional = ("not_two_dimensional", Check),
        /// Values could not be turned to the strike, since elements are missing.
        NotTurned = ("not_turned_to_strike", Check),
        /// Phases lie outside 0 to 90 degrees.
        OutOfQuadrant = ("phase_out_of_quadrant", Check),
        /// The stations' periods differ, so the data were interpolated to common ones.
        CommonPeriods = ("periods_made_common", Note),
        /// A file or a station is missing from the result.
        StationLeftOut = ("station_left_out", Check),
        /// A file in the folder holds a profile of its own, and was passed over.
        FilePassedOver = ("profile_file_passed_over", Note),
        /// The stations form no line, so their tippers were not turned.
        NoLine = ("stations_form_no_line", Note),
    }
}
