rule ptdf:
    """Tables → shift factors, once for all studies of the case."""
    input:
        [f"results/cases/{{name}}/{file}" for file in CASE_OUTPUTS["ingest"]],
        script=script("ptdf"),
    output:
        written("results/cases/{name}", CASE_OUTPUTS["ptdf"], "ptdf"),
    wildcard_constraints:
        name=CASE_PATTERN,
    params:
        fingerprint=fingerprint_of("ptdf"),
    log:
        "results/cases/{name}/logs/ptdf.log",
    benchmark:
        "results/cases/{name}/benchmarks/ptdf.tsv"
    resources:
        mem_mb=memory_of("ptdf"),
        runtime=minutes_of("ptdf"),
    shell:
        RUN_SCRIPT
