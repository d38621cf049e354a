#!/usr/bin/env bash
# Makes up the files that the manual's commands name as the reader's own, such as core.z. Each argument that is
# such a name is made in the current folder, unless it is there. All are simulated.
set -euo pipefail

SWEEP=examples/archive/sweeps/G1-005MPa.z

# rows HEADER FROM TO STEP FORMULAS: a CSV file with a row of awk's FORMULAS for each x.
rows() {
    printf '# simulated: yes\n%s\n' "$1"
    awk -v OFS=, -v OFMT=%.9g "function noise() { return rand() - 0.5 }
        BEGIN { pi = 3.14159265; for (x = $2; x <= $3; x += $4) print $5 }"
}

# decay PRESSURE TIME: a pulse decay in argon.
decay() {
    printf '# %s\n' 'length: 50 mm' 'diameter: 25 mm' 'upstream_volume: 10 ml' 'downstream_volume: 5 ml' \
        'fluid: argon' 'temperature: 21 degC'
    rows time_s,upstream_pa,downstream_pa 0 600 5 \
        "x, $1 + 3e4 * exp(-x / $2) + 50 * noise(), $1 - 6e4 * exp(-x / $2) + 50 * noise()"
}

# squeezed START MODULUS: by Murnaghan's equation with a K' of 4, for x in the modulus's unit.
squeezed() { echo "$1 * (1 + 4 * x / $2) ^ -0.25 * (1 + 1e-6 * noise())"; }

# A brief run of the simulated gneiss, whose stage has these conditions.
brief_run() {
    sed -e "s/^confining = .*/$2/" -e 's/^settle = .*//' -e 's/^rate = .*//' -e 's/"1 mHz"/"100 Hz"/' \
        -e 's/"0.13 uD"/"5 uD"/' config/urach-2125.toml > .brief.toml
    rocklab run .brief.toml --simulate --out "$1" > /dev/null
}

stand_in() {
    [[ -e $1 ]] && return
    case $1 in
        core.z | cell.z) cp $SWEEP "$1" ;;
        sweeps) cp -r examples/archive/sweeps . ;;
        old-sweeps) cp -r examples/archive/sweeps old-sweeps ;;
        samples.csv) cp -r examples/archive/* . ;;
        sip.csv | sip.dat)
            rocklab spectrum --circuit R0-Zarc1 --values 'R0=900; Zarc1_r=100; Zarc1_tau=0.1; Zarc1_n=0.5' \
                --band 10mHz..1kHz --per-decade 5 > "$1" ;;
        # Files are told by their content, so a table of two sweeps stands in for the binary format.
        core.mpr) { rocklab convert $SWEEP; rocklab convert $SWEEP | grep '^[0-9]'; } > "$1" ;;
        sheet.csv) rows 'f (Hz),|Z| (ohm),phase' 0 4 0.5 '10 ^ x, 1000 - 20 * x, -20' > "$1" ;;
        permittivity.txt.gz) rows "f (Hz),eps',eps''" 0 4 0.5 '10 ^ x, 8, 1e4 / 10 ^ x' | gzip > "$1" ;;
        salinity.csv)
            echo 'file,sample,length (mm),diameter (mm),fluid resistivity (ohm m)' > "$1"
            for ohms in 1 3 10; do
                rocklab spectrum --circuit '(RC)' --values "R1=$ohms kohm; C1=1 nF" > brine-$ohms.csv
                echo "brine-$ohms.csv,S1,50,25.4,$ohms" >> "$1"
            done ;;

        decay.csv) decay 6e6 200 > "$1" ;;
        decays) mkdir decays && for mpa in 1 2 4; do decay ${mpa}e6 $((600 / (mpa + 1))) > decays/$mpa.csv; done ;;
        rates.csv) rows upstream_pa,downstream_pa,flow_m3_s 2 6 1 'x * 1e5, 1e5, (x * x - 1) * 1e-9' > "$1" ;;
        pump.csv)
            rows 'time (s),upstream (MPa),downstream (MPa),pump volume (ml)' 0 900 10 \
                'x, 5.2, 5, 200 - 2e-4 * x + 1e-4 * noise()' > "$1" ;;
        oscillation.csv)
            rows time_s,upstream_pa,downstream_pa 0 3000 10 \
                'x, 5e6 + 1e5 * sin(x / 80), 5e6 + 2e4 * sin(x / 80 - 1.6) + 100 * noise()' > "$1" ;;
        k.csv) rows 'Pc (MPa),Pp (MPa),k (uD)' 15 95 10 'x, 5, 2 / (1 + (x - 5) / 40) ^ 3' > "$1" ;;
        permeability.csv) cp examples/archive/permeability/G1.csv "$1" ;;

        quartz.csv) rows 'p (GPa),volume (cm3)' 0 9 0.5 "x, $(squeezed 22.7 37)" > "$1" ;;
        jadeite.csv)
            rows 'p (GPa),T (K),volume (cm3)' 0 8 0.25 \
                "x, 300 + 300 * (4 * x % 3), $(squeezed '60 * (1 + 0.008 * (4 * x % 3))' 125)" > "$1" ;;
        core.csv) rows 'p (MPa),length (mm)' 0 200 10 "x, $(squeezed 50 1.2e5)" > "$1" ;;
        steel.csv) rows 'p (MPa),length (mm)' 0 200 10 "x, $(squeezed 50 4e5)" > "$1" ;;
        lengths.csv) rows 'axial stress (MPa),length (mm)' 0 100 10 "x, $(squeezed 50 6e4)" > "$1" ;;
        strains.csv)
            rows 'Pc (MPa),axial strain (microstrain),radial strain (microstrain)' 0 100 10 \
                'x, 16 * x + noise(), 16 * x + noise()' > "$1" ;;
        expelled.csv) rows 'Pc (MPa),expelled volume (ml)' 0 100 10 'x, 1e-3 * x + 1e-4 * noise()' > "$1" ;;

        lab.toml) cp config/rigs/gas-autoclave.toml "$1" ;;
        core-7.toml) stand_in lab.toml && { echo 'rig = "lab.toml"'; cat config/urach-2125.toml; } > "$1" ;;
        runs) stand_in runs/urach ;;
        runs/urach) brief_run "$1" 'confining = ["200 bar", "350 bar", "600 bar"]' ;;
        runs/heating) brief_run "$1" 'confining = "200 bar"\ntemperature = ["30 degC", "40 degC"]' ;;
        properties.csv) rocklab table examples/archive --out "$1" ;;

        site04 | site99) mkdir "$1" && cp "examples/field/$1.csv.gz" "$1" ;;
        station.edi | site04.edi)
            rocklab sounding process examples/field/site04.csv.gz --remote examples/field/site99.csv.gz \
                --out "$1" > /dev/null ;;
        line) stand_in station.edi && mkdir line && cp station.edi line ;;
        a.txt | b.txt) zcat examples/field/site04.csv.gz | awk -F, 'NR > 4 { print $1, $2, 0, $3, $4 }' > "$1" ;;
        surface) mkdir "$1" && cp examples/field/site99.csv.gz "$1" ;;
        deep) mkdir "$1" && zcat examples/field/site04.csv.gz | cut -d, -f1,2 > deep/deep.csv ;;
        'bou201601*.min')
            {
                printf ' %-23s%-45s|\n' Format IAGA-2002 'IAGA CODE' SIM 'Geodetic Latitude' 40 \
                    'Geodetic Longitude' 255 Reported XYZF '# simulated: yes' ''
                echo 'DATE       TIME         DOY     SIMX      SIMY      SIMZ      SIMF   |'
                awk 'function daily(lag, sum, n) { for (n = 1; n <= 4; n++) sum += sin(n * t - lag) / n; return sum }
                    BEGIN { for (m = 0; m < 15 * 1440; m += 10) { t = m / 1440 * 6.2831853; day = m / 1440 + 1
                        printf "2016-01-%02d %02d:%02d:00.000 %03d %.2f %.2f %.2f 88888.00\n", day, m / 60 % 24,
                            m % 60, day, 20000 + rand(), 20 * daily(0) + rand(), 48000 + 5 * daily(-1.2) + rand() } }'
            } > bou20160101.min ;;
        model.csv) printf 'thickness_m,resistivity_ohm_m\n150,200\n1000,10\ninf,300\n' > "$1" ;;
        field-sheet.csv) cp examples/field/schlumberger.csv "$1" ;;
        survey.csv)
            rows source,x_m,y_m,signal,time_s,component -2 0 0.5 '"hed", 0, 5000, "step-off", 10 ^ x, "dHz/dt"' > "$1" ;;
        site7)
            # The closed form of a half-space is nearly this: level at first, and then falling as t^-2.5.
            local volts='(x > 0) * 3e-3 * (1 + (x > 0) * x / 40) ^ -2.5 + 1e-6 * noise()'
            mkdir "$1" && rows time_ms,a,b,c,d,e -100 400 1 "x, $volts, $volts, $volts, $volts, $volts" > site7/a.csv ;;
        lake.tem)
            {
                printf 'TEM-FAST 48 HPC/S2  Date:\tWed May 25 12:00:00 2022\nPlace:\tSIMULATED\n#Set\t lake\n'
                printf 'Time-Range\t 7\tStacks\t 20\t deff= 6 us \t I=4.3 A\t FILTR=50 Hz\t AMPLIFER=OFF\n'
                printf 'T-LOOP (m)\t 12.000\t R-LOOP (m)\t 12.000\tTURN=\t 1\n'
                printf 'Channel\tTime\tE/I[V/A]\tErr[V/A]\tRes[Ohm-m]\n'
                awk 'BEGIN { for (n = 1; n <= 10; n++) { t = 30 * 1.3 ^ n; e = 11 * t ^ -2.5
                    printf "%d\t%.2f\t%.3e\t%.3e\t20\n", n, t, e, e / 50 } }'
            } > "$1" ;;
    esac
}

for word in "$@"; do
    stand_in "${word%/}"
done
