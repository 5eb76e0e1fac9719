rule share_set:
    """Give one combination of a sweep the uncertainty set that it shares with others."""
    localrule: True
    input:
        inputs_of("share_set"),
        script=script("share_set"),
    output:
        written("results/{name}", STUDY_OUTPUTS["uncertainty"], "share_set"),
    wildcard_constraints:
        name=POINT_PATTERN,
    params:
        fingerprint=fingerprint_of("share_set"),
    log:
        "results/{name}/logs/share_set.log",
    benchmark:
        "results/{name}/benchmarks/share_set.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT


rule sweep:
    """The page that compares all combinations of a study's sweep."""
    localrule: True
    input:
        inputs_of("sweep"),
        script=script("sweep"),
    output:
        written("results/{name}", ["sweep.html", "sweep.json"], "sweep"),
    wildcard_constraints:
        name=STUDY_PATTERN,
    params:
        fingerprint=fingerprint_of("sweep"),
    log:
        "results/{name}/logs/sweep.log",
    benchmark:
        "results/{name}/benchmarks/sweep.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
