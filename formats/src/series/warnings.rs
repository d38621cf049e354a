//! The causes of warnings about the files of a time series.

rocklab_numerics::warning_kinds! {
    /// What a reader of time series assumed or left out.
    pub enum SeriesReadWarning {
        /// A coil has no table of its own, so its maker's formula was used.
        NominalCoil = ("coil_formula_used", Note),
        /// The table is that of another coil of the same model.
        OtherCoil = ("calibration_of_other_coil", Check),
        /// Nothing says which field a channel holds, so the logger's usual order was taken.
        ChannelAssumed = ("channel_assumed", Check),
        /// Rows that repeat a time were left out.
        RepeatedTimes = ("times_repeated", Note),
        /// Files without times were put end to end.
        FilesJoined = ("files_joined", Note),
        /// The x axis is magnetic north.
        MagneticAxes = ("axes_magnetic", Note),
        /// Another station was given the responses of the local one.
        ResponseShared = ("response_shared", Note),
        /// A setting does not apply to these files.
        SettingIgnored = ("series_setting_ignored", Note),
        /// The user's channels are not those that the header names.
        HeaderOverruled = ("header_overruled", Check),
    }
}
