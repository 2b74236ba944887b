name: napari-aniso
display_name: napari-aniso
visibility: public
categories: ["Image Processing", "Measurement"]
contributions:
  commands:
    - id: napari-aniso.denoise
      title: Denoise
      python_name: napari_aniso.widgets.denoise_widget:DenoiseWidget
    - id: napari-aniso.compare
      title: Compare
      python_name: napari_aniso.widgets.compare_widget:CompareWidget
    - id: napari-aniso.adaptive_diffusion
      title: Adaptive diffusion
      python_name: napari_aniso.widgets.menu:adaptive_diffusion
    - id: napari-aniso.temporal_diffusion
      title: Temporal diffusion
      python_name: napari_aniso.widgets.menu:temporal_diffusion
    - id: napari-aniso.perona_malik
      title: Perona-Malik
      python_name: napari_aniso.widgets.menu:perona_malik
    - id: napari-aniso.median_diffusion
      title: Median-diffusion
      python_name: napari_aniso.widgets.menu:median_diffusion
    - id: napari-aniso.tensor_diffusion
      title: Tensor diffusion
      python_name: napari_aniso.widgets.menu:tensor_diffusion
    - id: napari-aniso.fourth_order
      title: Fourth-order hybrid
      python_name: napari_aniso.widgets.menu:fourth_order
    - id: napari-aniso.adaptive_gradient
      title: Adaptive gradient
      python_name: napari_aniso.widgets.menu:adaptive_gradient
    - id: napari-aniso.edge_enhancing
      title: Edge-enhancing
      python_name: napari_aniso.widgets.menu:edge_enhancing
    - id: napari-aniso.bilateral
      title: Bilateral
      python_name: napari_aniso.widgets.menu:bilateral
    - id: napari-aniso.chen_wang
      title: Chen-Wang
      python_name: napari_aniso.widgets.menu:chen_wang
    - id: napari-aniso.gaussian
      title: Gaussian
      python_name: napari_aniso.widgets.menu:gaussian
    - id: napari-aniso.binomial
      title: Binomial 5×5
      python_name: napari_aniso.widgets.menu:binomial
    - id: napari-aniso.median
      title: Median
      python_name: napari_aniso.widgets.menu:median
    - id: napari-aniso.relaxed_median
      title: Relaxed median
      python_name: napari_aniso.widgets.menu:relaxed_median
    - id: napari-aniso.wiener
      title: Wiener (local)
      python_name: napari_aniso.widgets.menu:wiener
    - id: napari-aniso.wavelet
      title: Wavelet
      python_name: napari_aniso.widgets.menu:wavelet
    - id: napari-aniso.dct
      title: DCT
      python_name: napari_aniso.widgets.menu:dct
    - id: napari-aniso.homomorphic
      title: Homomorphic
      python_name: napari_aniso.widgets.menu:homomorphic
    - id: napari-aniso.show_panel
      title: Denoise (napari-aniso)
      python_name: napari_aniso.widgets.menu:show_panel
    - id: napari-aniso.use_adaptive_diffusion
      title: Adaptive diffusion (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_adaptive_diffusion
    - id: napari-aniso.use_temporal_diffusion
      title: Temporal diffusion (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_temporal_diffusion
    - id: napari-aniso.use_perona_malik
      title: Perona-Malik (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_perona_malik
    - id: napari-aniso.use_median_diffusion
      title: Median-diffusion (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_median_diffusion
    - id: napari-aniso.use_tensor_diffusion
      title: Tensor diffusion (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_tensor_diffusion
    - id: napari-aniso.use_fourth_order
      title: Fourth-order hybrid (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_fourth_order
    - id: napari-aniso.use_adaptive_gradient
      title: Adaptive gradient (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_adaptive_gradient
    - id: napari-aniso.use_edge_enhancing
      title: Edge-enhancing (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_edge_enhancing
    - id: napari-aniso.use_bilateral
      title: Bilateral (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_bilateral
    - id: napari-aniso.use_chen_wang
      title: Chen-Wang (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_chen_wang
    - id: napari-aniso.use_gaussian
      title: Gaussian (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_gaussian
    - id: napari-aniso.use_binomial
      title: Binomial 5×5 (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_binomial
    - id: napari-aniso.use_median
      title: Median (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_median
    - id: napari-aniso.use_relaxed_median
      title: Relaxed median (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_relaxed_median
    - id: napari-aniso.use_wiener
      title: Wiener (local) (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_wiener
    - id: napari-aniso.use_wavelet
      title: Wavelet (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_wavelet
    - id: napari-aniso.use_dct
      title: DCT (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_dct
    - id: napari-aniso.use_homomorphic
      title: Homomorphic (napari-aniso)
      python_name: napari_aniso.widgets.menu:use_homomorphic
    - id: napari-aniso.sample_filament_movie
      title: Filament movie
      python_name: napari_aniso.widgets.sample_data:filament_movie
    - id: napari-aniso.sample_calcium_movie
      title: Calcium movie
      python_name: napari_aniso.widgets.sample_data:calcium_movie
    - id: napari-aniso.sample_spot_movie
      title: Spot movie
      python_name: napari_aniso.widgets.sample_data:spot_movie
    - id: napari-aniso.sample_moving_rods
      title: Moving rods
      python_name: napari_aniso.widgets.sample_data:moving_rods
    - id: napari-aniso.sample_cell_phantom
      title: Cell phantom
      python_name: napari_aniso.widgets.sample_data:cell_phantom
    - id: napari-aniso.sample_ramp_and_sine
      title: Ramp and sine
      python_name: napari_aniso.widgets.sample_data:ramp_and_sine
    - id: napari-aniso.read
      title: Open with axes and calibration
      python_name: napari_aniso.widgets.reader:get_reader
    - id: napari-aniso.open_file
      title: Open with calibration…
      python_name: napari_aniso.widgets.opening:choose_file
    - id: napari-aniso.open_folder
      title: Open OME-Zarr or folder with calibration…
      python_name: napari_aniso.widgets.opening:choose_folder
    - id: napari-aniso.write_ome_tiff
      title: Save as OME-TIFF
      python_name: napari_aniso.widgets.writer:write_ome_tiff
    - id: napari-aniso.write_imagej_tiff
      title: Save as ImageJ TIFF
      python_name: napari_aniso.widgets.writer:write_imagej_tiff
    - id: napari-aniso.write_ome_zarr
      title: Save as OME-Zarr
      python_name: napari_aniso.widgets.writer:write_ome_zarr
    - id: napari-aniso.write_png
      title: Save as PNG
      python_name: napari_aniso.widgets.writer:write_png
    - id: napari-aniso.write_ome_tiff_as_input
      title: Save as OME-TIFF in the input's type
      python_name: napari_aniso.widgets.writer:write_ome_tiff_as_input
    - id: napari-aniso.write_imagej_tiff_as_input
      title: Save as ImageJ TIFF in the input's type
      python_name: napari_aniso.widgets.writer:write_imagej_tiff_as_input
    - id: napari-aniso.write_ome_zarr_as_input
      title: Save as OME-Zarr in the input's type
      python_name: napari_aniso.widgets.writer:write_ome_zarr_as_input
  readers:
    # napari asks which reader to use wherever two match. So whatever its own reader lists (TIFF, PNG,
    # LSM, STK, HDF5, Zarr and folders) is left to it, and reaches ours by the commands under File.
    # Video is the exception: napari would load all of it, in colour and without its frame rate.
    - command: napari-aniso.read
      filename_patterns:
        ["*.ome", "*.nd", "*.mrc", "*.mrcs", "*.map", "*.rec", "*.st", "*.ali", "*.nd2", "*.czi",
         "*.lif", "*.dv", "*.r3d", "*.ims", "*.nwb", "*.spe", "*.avi", "*.mp4", "*.mov", "*.mkv"]
  writers:
    # The first may become napari's default, so it has the ending that napari's own default has.
    - command: napari-aniso.write_imagej_tiff
      display_name: ImageJ TIFF
      layer_types: ["image+"]
      filename_extensions: [".tif", ".tiff"]
    - command: napari-aniso.write_ome_tiff
      display_name: OME-TIFF
      layer_types: ["image+"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: napari-aniso.write_ome_zarr
      display_name: OME-Zarr
      layer_types: ["image+"]
      filename_extensions: [".ome.zarr", ".zarr"]
    - command: napari-aniso.write_png
      display_name: PNG
      layer_types: ["image+"]
      filename_extensions: [".png"]
    - command: napari-aniso.write_ome_tiff_as_input
      display_name: OME-TIFF in the input's type
      layer_types: ["image+"]
      filename_extensions: [".ome.tif", ".ome.tiff"]
    - command: napari-aniso.write_imagej_tiff_as_input
      display_name: ImageJ TIFF in the input's type
      layer_types: ["image+"]
      filename_extensions: [".tif", ".tiff"]
    - command: napari-aniso.write_ome_zarr_as_input
      display_name: OME-Zarr in the input's type
      layer_types: ["image+"]
      filename_extensions: [".ome.zarr", ".zarr"]
  widgets:
    - command: napari-aniso.denoise
      display_name: Denoise
    - command: napari-aniso.compare
      display_name: Compare
    - command: napari-aniso.adaptive_diffusion
      display_name: Adaptive diffusion
    - command: napari-aniso.temporal_diffusion
      display_name: Temporal diffusion
    - command: napari-aniso.perona_malik
      display_name: Perona-Malik
    - command: napari-aniso.median_diffusion
      display_name: Median-diffusion
    - command: napari-aniso.tensor_diffusion
      display_name: Tensor diffusion
    - command: napari-aniso.fourth_order
      display_name: Fourth-order hybrid
    - command: napari-aniso.adaptive_gradient
      display_name: Adaptive gradient
    - command: napari-aniso.edge_enhancing
      display_name: Edge-enhancing
    - command: napari-aniso.bilateral
      display_name: Bilateral
    - command: napari-aniso.chen_wang
      display_name: Chen-Wang
    - command: napari-aniso.gaussian
      display_name: Gaussian
    - command: napari-aniso.binomial
      display_name: Binomial 5×5
    - command: napari-aniso.median
      display_name: Median
    - command: napari-aniso.relaxed_median
      display_name: Relaxed median
    - command: napari-aniso.wiener
      display_name: Wiener (local)
    - command: napari-aniso.wavelet
      display_name: Wavelet
    - command: napari-aniso.dct
      display_name: DCT
    - command: napari-aniso.homomorphic
      display_name: Homomorphic
  sample_data:
    - command: napari-aniso.sample_filament_movie
      key: filament_movie
      display_name: Filament movie
    - command: napari-aniso.sample_calcium_movie
      key: calcium_movie
      display_name: Calcium movie
    - command: napari-aniso.sample_spot_movie
      key: spot_movie
      display_name: Spot movie
    - command: napari-aniso.sample_moving_rods
      key: moving_rods
      display_name: Moving rods
    - command: napari-aniso.sample_cell_phantom
      key: cell_phantom
      display_name: Cell phantom
    - command: napari-aniso.sample_ramp_and_sine
      key: ramp_and_sine
      display_name: Ramp and sine
  submenus:
    - id: aniso_baselines
      label: Baselines (napari-aniso)
  menus:
    napari/file/io_utilities:
      - command: napari-aniso.open_file
      - command: napari-aniso.open_folder
    napari/layers/filter:
      - command: napari-aniso.show_panel
      - command: napari-aniso.use_adaptive_diffusion
      - command: napari-aniso.use_temporal_diffusion
      - command: napari-aniso.use_perona_malik
      - command: napari-aniso.use_median_diffusion
      - command: napari-aniso.use_tensor_diffusion
      - command: napari-aniso.use_fourth_order
      - command: napari-aniso.use_adaptive_gradient
      - command: napari-aniso.use_edge_enhancing
      - command: napari-aniso.use_bilateral
      - command: napari-aniso.use_chen_wang
      - submenu: aniso_baselines
    aniso_baselines:
      - command: napari-aniso.use_gaussian
      - command: napari-aniso.use_binomial
      - command: napari-aniso.use_median
      - command: napari-aniso.use_relaxed_median
      - command: napari-aniso.use_wiener
      - command: napari-aniso.use_wavelet
      - command: napari-aniso.use_dct
      - command: napari-aniso.use_homomorphic
