//! Small files as field recorders write them. Their values are simulated.

/// The start of 2020, in seconds since 1970.
pub const NEW_YEAR: u32 = 1_577_836_800;

/// At 4 Hz with a step of 0.5 mV. A line is 100 m long and points east.
pub fn ats(channel: &str, start: u32, counts: &[i32]) -> Vec<u8> {
    let mut file = vec![0; 1024];
    let mut put = |place: usize, bytes: &[u8]| file[place..place + bytes.len()].copy_from_slice(bytes);
    put(0, &1024_u16.to_le_bytes());
    put(2, &80_i16.to_le_bytes());
    put(4, &(counts.len() as u32).to_le_bytes());
    put(8, &4_f32.to_le_bytes());
    put(12, &start.to_le_bytes());
    put(16, &0.5_f64.to_le_bytes());
    put(37, &[1]);
    put(38, channel.as_bytes());
    put(40, b"MFS06e");
    put(46, &26_i16.to_le_bytes());
    if channel.starts_with('E') {
        put(52, &(-50_f32).to_le_bytes());
        put(64, &50_f32.to_le_bytes());
    }
    file.extend(counts.iter().flat_map(|count| count.to_le_bytes()));
    file
}

pub const IAGA: &str = " Format                 IAGA-2002          |\n IAGA CODE              TST                |\n \
    Geodetic Latitude      50.000             |\n Geodetic Longitude     350.000            |\n\
    DATE       TIME         DOY     TSTH      TSTD      TSTZ      TSTF   |\n\
    2020-01-01 00:00:00.000 001     20000.00   1800.00  45000.00  88888.00\n\
    2020-01-01 00:01:00.000 001     20000.00      0.00  99999.00  88888.00\n\
    2020-01-01 00:02:00.000 001     20001.00      0.00  45002.00  88888.00\n";
