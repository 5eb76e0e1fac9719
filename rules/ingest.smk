rule ingest:
    """Case file → tables. The folder's name holds the file's hash, so its content decides, not its age."""
    input:
        inputs_of("ingest"),
        script=script("ingest"),
    output:
        written("results/cases/{name}", CASE_OUTPUTS["ingest"], "ingest"),
    wildcard_constraints:
        name=CASE_PATTERN,
    params:
        fingerprint=fingerprint_of("ingest"),
    log:
        "results/cases/{name}/logs/ingest.log",
    benchmark:
        "results/cases/{name}/benchmarks/ingest.tsv"
    resources:
        mem_mb=memory_of("ingest"),
        runtime=minutes_of("ingest"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
