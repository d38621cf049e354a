# The Python package: its wheel in a fresh environment outside the checkout, pip from git, and the release workflow.
project=$PWD
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

if ! command -v actionlint > /dev/null; then
    micromamba create --quiet --yes --prefix "$scratch/actionlint" --channel conda-forge actionlint > /dev/null
    PATH="$scratch/actionlint/bin:$PATH"
fi
actionlint

# With these features it reuses all that the tests have built, which keeps CI short.
as_tested=(--profile dev --features extension,as-tested)
maturin build --quiet "${as_tested[@]}" --compression-level 1 --out "$scratch/wheels"

cd "$scratch"
python -m venv tested
tested/bin/pip install --quiet --no-compile wheels/*.whl -r "$project/python/tests/requirements.txt"
(
    source tested/bin/activate
    mypy --strict --package rocklab
    python -m mypy.stubtest rocklab._native
    pytest --quiet -p no:cacheprovider "$project/python/tests"
)

# pip makes a clone of its own, in which our crates are built anew. Unoptimised, that is soon done.
unoptimised=()
for crate in rocklab rocklab-{analysis,drivers,field,formats,numerics,properties,protocols,python}; do
    unoptimised+=(--config "profile.dev.package.$crate.opt-level=0")
done
python -m venv from-git
CARGO_TARGET_DIR="$project/target" MATURIN_PEP517_ARGS="${as_tested[*]} ${unoptimised[*]} --compression-level 1" \
    from-git/bin/pip install --quiet --no-compile "git+file://$project@$(git -C "$project" rev-parse HEAD)"
from-git/bin/rocklab spectrum --circuit 'p(R1,C1)' --values 'R1=2 kohm; C1=1 uF' --band 1Hz..10kHz > arc.csv
from-git/bin/python -c '
import rocklab, sys
ohms = rocklab.read("arc.csv")[0].fit().parameters["r1"].value
sys.exit(abs(ohms / 2000 - 1) > 1e-6 and f"the resistance {ohms} is not 2000")'
