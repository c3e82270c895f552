# Three CRISPR circuits at four doses of doxycycline, in three replicates (Kiani et al. 2014).
# Finding: EYFP falls with the dose, in the full circuit only. See docs/examples/README.md.
samples: samples.csv
panel: panel.csv
cell_types:
  Transfected: mKate+
contrasts:
  # In each circuit: does anything rise or fall with the dose?
  full: {column: dox, where: {circuit: Full}, subject: replicate}
  no_gRNA: {column: dox, where: {circuit: No_gRNA}, subject: replicate}
  no_Cas9: {column: dox, where: {circuit: No_Cas9}, subject: replicate}
  # At the top dose, does the full circuit differ from the two controls?
  induced: {column: circuit, test: Full, reference: [No_gRNA, No_Cas9], where: {dox: 4000}}
