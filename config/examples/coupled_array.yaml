# The feed is nine coupled dipoles. make_dipoles.py computes their embedded patterns and S-parameters.
name: coupled_array
frequency: 2.4 GHz
reflector: {diameter: 3 m, f_over_d: 0.45}
feed:
  element:
    model: file
    paths: [dipoles/port_1.ffd, dipoles/port_2.ffd, dipoles/port_3.ffd, dipoles/port_4.ffd, dipoles/port_5.ffd,
            dipoles/port_6.ffd, dipoles/port_7.ffd, dipoles/port_8.ffd, dipoles/port_9.ffd]
    phase_reference: array
    incident_power: 1 W
  s_parameters: dipoles/array.s9p
  polarization: x
  array:                            # `frame: feed` measures the positions along the pattern files' axes
    layout: custom
    frame: feed
    positions: [[-0.6 λ, -0.6 λ], [0 λ, -0.6 λ], [0.6 λ, -0.6 λ], [-0.6 λ, 0 λ], [0 λ, 0 λ], [0.6 λ, 0 λ],
                [-0.6 λ, 0.6 λ], [0 λ, 0.6 λ], [0.6 λ, 0.6 λ]]
sweep:
  defocus: {start: 0 lambda, stop: 1.5 lambda, step: 0.25 lambda}
  scan_theta_deg: [0, 1]
  scan_phi_deg: [0, 90]
synthesis:
  - {method: max_gain}
  - name: protected                 # at most a tenth of a watt returns to any amplifier
    method: constrained
    sidelobe_db: -18
    reflected_db: -10
    objective: eirp
goal: {maximize: eirp_dbw, limits: {sidelobe_db: {max: -18}, reflected_db: {max: -10}}}
