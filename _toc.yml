format: jb-book
root: book/index
parts:
  - caption: Before you start
    chapters:
      - file: book/routes
      - file: book/install
      - file: book/primer
  - caption: Signals
    chapters:
      - file: notebooks/recordings
      - file: notebooks/filtering
      - file: notebooks/beats
      - file: notebooks/metrics
  - caption: Waveform to waveform
    chapters:
      - file: notebooks/lipschitz
      - file: notebooks/nnoe
      - file: notebooks/lstm
      - file: notebooks/double_channel
      - file: notebooks/spearman
  - caption: Beat to beat
    chapters:
      - file: notebooks/features
      - file: notebooks/deeprnn
      - file: notebooks/multi_day
  - caption: What holds
    chapters:
      - file: notebooks/findings
      - file: notebooks/pitfalls
      - file: notebooks/beyond
      - file: notebooks/tracking
      - file: notebooks/strangers
      - file: explore
  - caption: Your turn
    chapters:
      - file: notebooks/your_recording
      - file: notebooks/project
      - file: book/reading
  - caption: Reference
    chapters:
      - file: book/glossary
      - file: book/paper_map
      - file: book/commands
      - file: book/formats
      - file: book/data
      - file: book/api
      - file: book/performance
      - file: book/contributing
      - file: book/bibliography
      - file: book/this_build # written by `cuffless book`
