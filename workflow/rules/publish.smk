# Without any record, Snakemake names the files of the paper's as missing.
RECORDS = published_kinds(Path()) or ["paper"]


rule publish:
    """Copy the study to results/published and reports/published, or to published-beyond in each.

    Those files are no rule's output, so Snakemake never deletes them or solves to renew them.
    """
    input:
        study_files(ORDER[-1].name),
    log:
        "logs/publish.log",
    localrule: True
    conda:
        "../envs/fmo.yaml"
    threads: 1
    resources:
        mem_mb=1000,
        runtime=15,
    params:
        launcher=launcher,
        job=arguments(study=ORDER[-1].name, kind=ORDER[-1].report),
    shell:
        "{params.launcher} publish {params.job:q} 2>&1 | tee {log:q}"


rule rebuild:
    """Build reports/rebuilt and reports/rebuilt-beyond from the records there are, without solving."""
    input:
        [record_files(kind) for kind in RECORDS],
    output:
        [KINDS[kind].reports(KINDS[kind].rebuilt) for kind in RECORDS],
    log:
        "logs/rebuild.log",
    conda:
        "../envs/fmo.yaml"
    threads: 1
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        launcher=launcher,
        job=arguments(kinds=RECORDS, depends_on=source_hash("report")),
    shell:
        "{params.launcher} report:rebuild_published {params.job:q} > {log:q} 2>&1"
