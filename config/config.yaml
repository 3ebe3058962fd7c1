# The antenna of Gao and Liu (2011). Every key is described in docs/config.md.
name: paper                         # results go to results/<name>, unless --out names a folder
frequency: 12 GHz                   # `lambda` is the wavelength at this frequency

reflector:
  diameter: 24 lambda               # every length has a unit: lambda, m, cm, mm or in
  focal_length: 10.392305 lambda    # or f_over_d
  # surface_rms: 0.3 mm             # other rims and bent surfaces are in docs/dish.md
  offset: 0 m                       # from the axis to the rim's centre, for an offset dish
  blockage: none                    # none, array, or the diameter of a shadow

feed:
  element: {model: half_angle, exponent: 6}
  #        {model: cosine, exponent: 2}
  #        {model: gaussian, taper_db: -12, taper_angle_deg: 64}
  #        {model: file, path: horn.cut}
  polarization: y                   # x, y, rhcp or lhcp
  array: {layout: square, size: [5, 5], spacing: 0.5 lambda}
  #      {layout: hexagonal, rings: 2, spacing: 0.7 lambda}
  #      {layout: custom, file: positions.csv}

sweep:                              # each axis: one value, a list, or {start, stop, step}
  defocus: {start: 0 lambda, stop: 3 lambda, step: 0.25 lambda}    # positive is toward the dish
  scan_theta_deg: {start: 0, stop: 4.5, step: 0.5}
  scan_phi_deg: [0, 45, 90]

field_of_view_deg: 20               # remove it to have it follow the geometry

synthesis:                          # least_squares, max_gain, constrained, phase_only, shaped, and more
  - {method: least_squares}
  - {method: constrained, sidelobe_db: -20, cross_pol_db: -30, objective: eirp}
  - {method: phase_only, objective: eirp}

# receiver: {noise_k: 30}           # for G/T; see docs/receiving.md
# vary: {feed.array.spacing: [0.5 lambda, 0.6 lambda]}    # many designs at once; see docs/studies.md

goal:                               # judged on the worst scan
  maximize: eirp_dbw
  limits: {sidelobe_db: {max: -17}}

cluster: {kind: local}              # or scheduler, slurm, pbs, sge, lsf
