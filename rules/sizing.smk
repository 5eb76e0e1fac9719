DAYS = str(SETTINGS.sizing_days)


rule sizing_choose:
    """Size the candidates for a year of typical and hard days."""
    input:
        inputs_of("sizing_choose", DAYS),
        script=script("sizing_choose"),
    output:
        written("results/{name}", SIZING_OUTPUTS, "sizing_choose"),
    wildcard_constraints:
        name=f"{STUDY_PATTERN}/sizing",
    params:
        fingerprint=fingerprint_of("sizing_choose", DAYS),
        settings=DAYS,
    log:
        "results/{name}/logs/sizing_choose.log",
    benchmark:
        "results/{name}/benchmarks/sizing_choose.tsv"
    threads: SETTINGS.sizing_threads
    resources:
        mem_mb=memory_of("sizing_choose"),
        runtime=minutes_of("sizing_choose"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT


rule sizing_fleets:
    """Plan some held-out days with that fleet, and with nothing built."""
    input:
        inputs_of("sizing_fleets", DAYS),
        script=script("sizing_fleets"),
    output:
        written("results/{name}", ["days.json"], "sizing_fleets"),
    wildcard_constraints:
        name=FLEETS_PATTERN,
    params:
        fingerprint=fingerprint_of("sizing_fleets", DAYS),
        settings=DAYS,
    log:
        "results/{name}/logs/sizing_fleets.log",
    benchmark:
        "results/{name}/benchmarks/sizing_fleets.tsv"
    resources:
        mem_mb=memory_of("sizing_fleets"),
        runtime=minutes_of("sizing_fleets"),
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT


rule sizing_page:
    """What to build and where, what it costs and saves, and how often its guarantee holds."""
    localrule: True
    input:
        inputs_of("sizing_page", DAYS, *SETTINGS.batch_names),
        script=script("sizing_page"),
    output:
        written("results/{name}", ["sizing.html", "sizing.json"], "sizing_page"),
    wildcard_constraints:
        name=STUDY_PATTERN,
    params:
        fingerprint=fingerprint_of("sizing_page", DAYS, *SETTINGS.batch_names),
        settings=" ".join([DAYS, *SETTINGS.batch_names]),
    log:
        "results/{name}/logs/sizing_page.log",
    benchmark:
        "results/{name}/benchmarks/sizing_page.tsv"
    resources:
        mem_mb=800,
        runtime=5,
    conda:
        "shell.yaml"
    message:
        JOB_TITLE
    shell:
        RUN_SCRIPT
