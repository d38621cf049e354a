//! The causes of warnings about a profile's responses and models.

rocklab_numerics::warning_kinds! {
    /// What the modelling and the inversion of a profile may warn of.
    pub enum ProfileWarning {
        /// The responses still changed on the finest mesh that was tried.
        NotAccurate = ("profile_not_accurate", Check),
        /// A station stands where the ground bends, so TM has no single value.
        OnKink = ("station_on_kink", Check),
        /// A station stands on a contact, across which TM jumps.
        OnContact = ("station_on_contact", Check),
        /// A site lies so many skin depths down that no field is left.
        Faded = ("field_faded", Note),
        /// The stations' heights make the ground steeper than is likely.
        SteepGround = ("steep_ground", Check),
        /// No section was found that fits to the target.
        TargetNotReached = ("target_not_reached", Check),
        /// A uniform earth fits, so the data ask for no structure.
        UniformFits = ("uniform_earth_fits", Note),
        /// The inversion was stopped, and gives its best model so far.
        Stopped = ("inversion_stopped", Check),
        /// The misfit on the finer mesh is not that on the working mesh.
        LeansOnMesh = ("fit_leans_on_mesh", Check),
        /// The blocks do not fit within the errors.
        BlocksMisfit = ("blocks_do_not_fit", Check),
        /// The blocks miss the data so far that no value counts as resolved.
        HopelessFit = ("blocks_hopeless_fit", Bad),
        /// No core lies in a block that could take a prior from it.
        CoresUnused = ("cores_unused", Check),
    }
}
