//! Small files for the parsers that read from a path, as [`crate::promises`] takes them. Their values are simulated.

use crate::promises::BESIDE;
use crate::recorders::{IAGA, NEW_YEAR, ats};

/// Surveys, field sheets, layers, cores and raw transients.
pub const SURVEYS: [&str; 9] = [
    "source,length_m,x_m,y_m,signal,frequency_hz,time_s,component,real,imag,stderr\n\
     hed,,800,600,harmonic,0.1,,Ex,1.4e-8,-6e-11,1e-10\nwire,1000,0,4000,step-off,,0.01,dHz/dt,2e-7,,1e-8\n",
    "# record_rate: 1000\n# record_start: 0\n# record_samples: 64\n# notches: 50 1.02\n# system_response: 0.5 0.5\n\
     source,length_m,x_m,y_m,signal,time_s,gate_from_s,gate_to_s,component,real\n\
     wire,1000,0,4000,step-on,0.01,0.009,0.011,Ex,2e-7\n",
    "Station;AB/2 (m);MN/2 (m);K;V (mV);I (mA);rho a (ohm m)\nA;2;0,5;11,8;850;100;100\nA;4;0,5;49,5;180;100;89\n",
    "Wenner a (m),R (ohm)\n1,16\n2,7.5\n4,3.1\n",
    "period_s,log10 rho,log10 error,phase_deg,phase_stderr_deg\n10,2.1,0.02,44,1\n100,1.9,0.03,52,2\n",
    "TEM-FAST 48\n#Set\tA1\nTime-Range\t4\tStacks\t5\tdeff= 3 us\tI=1.0 A\nT-LOOP (m)\t25\tR-LOOP (m)\t25\tTURN=\t1\n\
     Channel\tTime\tE/I[V/A]\tErr[V/A]\tRes[Ohm-m]\n1\t10\t2e-1\t1e-4\t50\n2\t20\t4e-2\t1e-4\t46\n3\t40\t8e-3\t1e-5\t42\n\
     4\t80\t1.5e-3\t1e-5\t40\n",
    "thickness_m,resistivity_ohm_m,anisotropy,chargeability,tau_s,exponent\n100,50,1.2,0.1,0.01,0.5\ninf,10,,,,\n",
    "sample,depth_m,resistivity_in_situ_ohm_m,simulated\nA,100,300,yes\nB,250,900,yes\n",
    "# simulated: true\ntime_ms,first (mV),second (mV)\n-1,0,0.1\n0,5,5.1\n1,3,2.9\n2,1,1.2\n",
];

/// The same two stations as Occam2DMT's file, as an MT2DData file and as a table; then blocks, a section and a ground.
pub const PROFILES: [&str; 6] = [
    "FORMAT: OCCAM2MTDATA_1.0\nTITLE: simulated\nSITES: 2\n s01\n s02\nOFFSETS (M):\n -500.0 2000\nFREQUENCIES: 2\n 10\n 0.5\n\
     DATA BLOCKS: 4\nSITE FREQ TYPE DATUM ERROR\n1 1 1 2.0 0.043429\n1 1 2 45 2.8648\n2 2 10 10 1\n2 2 6 -120 2.8648\n",
    "Format: MT2DData_1.0\nReceiver Location (m): 2\n# Y Z\n-500 0\n2000 0\nFrequencies (Hz): 2\n10\n0.5\nDataType: Impedance\n\
     DataComp: 2\nZXY\nZYX\nData Block: 2\n# FreqNo. RxNo.\n1 1 1 0.06283185 0.06283185 0.00444288\n\
     2 2 2 -0.00314159 -0.00544140 0.000314159\n",
    "period_s,y_m,rho_te_ohm_m,phase_te_deg,rho_tm_ohm_m,phase_tm_deg,tipper_real,tipper_imag,rho_te_error_ohm_m,\
     phase_te_error_deg,rho_tm_error_ohm_m,phase_tm_error_deg\n0.1,-500,100,45,,,,,10,2.8648,,\n2,2000,,,10,60,,,,,1,2.8648\n",
    "name,y_from_km,y_to_km,z_from_m,z_to_m,resistivity_ohm_m,conductance_s,z_to_end_m,fixed,prior_ohm_m,prior_factor,test\n\
     ,-inf,inf,0,inf,100,,,,,,\nflank,-2,-1,0,500,3,,,,2,3,\nflank,1,2,0,500,3,,,,,,yes\n,-1,1,0,500,1,,800,yes,,,\n\
     ,5,inf,0,0,,2000,,,,,\n",
    "y_from_m,y_to_m,z_from_m,z_to_m,resistivity_ohm_m,sensitivity\n0,10,0,5,1,9\n10,30,5,20,4,0.1\n0,10,5,20,2,9\n10,30,0,5,3,9\n",
    "distance_km,elevation_m\n-1,0\n0,450\n1,0\n",
];

/// Logs of each kind of measurement.
pub const LOGS: [&str; 5] = [
    "time_s,upstream (bar),downstream (bar),T (degC)\n0,60,50,20\n1,59,51,20\n2,58,52,20\n3,57,53,20\n0,60,50,20\n1,59,51,20\n",
    "sample,upstream_pa,dp (kPa),flow (mL/min)\nA,6e5,100,0.1\nA,7e5,200,0.2\n",
    "time (min),pump volume (mL),upstream (barg),downstream (barg)\n0,100,6,1\n1,99.9,6,1\n2,99.8,6,1\n",
    "P (GPa),V/V0,sigma V\n0,1,0.001\n1.5(2),0.99,0.001\n",
    "confining pressure (MPa),pore pressure (MPa),axial strain (%),k (mD),expelled volume (mL)\n10,1,0.01,3,0\n20,1,0.02,2,0.01\n",
];

/// Circuits in each notation.
pub const CIRCUITS: [&str; 4] = ["R0-p(R1,CPE1)-Wo2", "R(RQ)(Q[RW])", "L0-p(R1-Ws1,C1,G2)", "bonn"];

/// A time series in each format, with the file that may lie beside it.
pub fn series() -> Vec<Vec<u8>> {
    let coil = b"Magnetometer: MFS06e#026\nHz V/(nT*Hz) deg\nChopper On\n0.1 0.2 88\n1 0.19 76\n";
    let description = br#"{"datetime":"2020-01-01T00:00:00","latitude":50,"longitude":7,"angle":10,"units":"mV",
        "sensor_calibration":{"sensor":"MFS-06e","serial":26,"chopper":1,"f":[0.1,1],"a":[20,190],"p":[88,76]}}"#;
    let inputs = br#"{"channel_map":{"mapping":[{"idx":0,"tag":"E1"}]},"timing":{"tm_leapSecAtRecStart":18},
        "chconfig":{"chans":[{"tag":"E1","length1":50,"length2":50}]}}"#;
    let lemi = String::from_iter((0..3).map(|second| {
        format!("2020 01 01 00 00 0{second} 2e4 200 4e4 20 21 1 -2 3 4 12 90 5030.0 N 00715.0 E 9 2 0\n")
    }));
    let dated = b"time,bx (nT),ex (mV/km)\n2020-01-01 00:00:00,1,2\n2020-01-01 00:00:01,3,4\n2020-01-01 00:00:02,5,6\n";
    let files: [(u8, &[u8], &[u8]); 11] = [
        (0, &ats("Ex", NEW_YEAR, &[1; 12]), b""),
        (0, &ats("Hx", NEW_YEAR, &[1; 12]), coil),
        (1, &ats("Ey", NEW_YEAR, &[1; 4]), &ats("Ey", NEW_YEAR + 1, &[2; 4])),
        (2, &[0; 32], description),
        (3, &phoenix(150), inputs),
        (3, &phoenix(24_000), inputs),
        (4, IAGA.as_bytes(), b""),
        (4, lemi.as_bytes(), b""),
        (4, dated, b"time,bx (nT),ex (mV/km)\n2020-01-01 00:00:05,1,2\n2020-01-01 00:00:06,3,4\n"),
        (4, b"# rate: 2 Hz\n# bx ey\n1,5\t-2\n3\t4\n5\t6\n", b""),
        (5, b"1 2\n3 4\n5 6\n", b"f (Hz),amplitude,phase (deg)\n0.1,2,80\n1,19,70\n"),
    ];
    files.iter().map(|(kind, file, other)| [&[*kind], *file, BESIDE, *other].concat()).collect()
}

/// A header, then twelve samples, or at a high rate one segment of four.
fn phoenix(rate: u16) -> Vec<u8> {
    let mut file = vec![0; 128 + 48];
    file[..4].copy_from_slice(&[2, 3, 128, 0]);
    file[59..61].copy_from_slice(&rate.to_le_bytes());
    file[128 + 4] = 4;
    file
}
