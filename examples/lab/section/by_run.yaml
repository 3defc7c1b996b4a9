_target_: lab_section.by_run
