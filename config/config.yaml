# This is the antenna of Gao and Liu (2011). docs/config.md describes every key.
name: paper                         # results go to results/<name>, unless --out names a folder
frequency: 12 GHz                   # `lambda` is the wavelength at this frequency

reflector:
  diameter: 24 lambda               # every length has a unit: lambda, m, cm, mm or in
  focal_length: 10.392305 lambda    # or give f_over_d in its place
  # surface_rms: 0.3 mm             # the surface's random error; docs/dish.md also has other rims and bent surfaces
  offset: 0 m                       # the distance from the paraboloid's axis to the rim's centre
  blockage: none                    # the feed's shadow: none, array (its outline), or a diameter

feed:
  element: {model: half_angle, exponent: 6}
  #        {model: cosine, exponent: 2}
  #        {model: gaussian, taper_db: -12, taper_angle_deg: 64}
  #        {model: file, path: horn.cut}
  polarization: y                   # x, y, rhcp or lhcp
  array: {layout: square, size: [5, 5], spacing: 0.5 lambda}
  #      {layout: hexagonal, rings: 2, spacing: 0.7 lambda}
  #      {layout: custom, file: positions.csv}

sweep:                              # each axis is one value, a list, or a range {start, stop, step}
  defocus: {start: 0 lambda, stop: 3 lambda, step: 0.25 lambda}    # positive is toward the dish
  scan_theta_deg: {start: 0, stop: 4.5, step: 0.5}
  scan_phi_deg: [0, 45, 90]

field_of_view_deg: 20               # patterns reach this far from the boresight; remove it for an automatic value

synthesis:                          # the methods that find the weights; docs/theory.md has the others
  - {method: least_squares}         # the paper's method
  - {method: for_goal}              # solves for the goal below; add phase_bits or attenuator_step_db for real hardware

# receiver: {noise_k: 30}           # add this to compute G/T; see docs/receiving.md
# vary: {feed.array.spacing: [0.5 lambda, 0.6 lambda]}    # compares many designs; see docs/studies.md

goal:                               # chooses the best defocus, which is judged by its worst scan
  maximize: eirp_dbw
  limits: {sidelobe_db: {max: -17}}

cluster: {kind: local}              # where the work runs: local, scheduler, slurm, pbs, sge or lsf
