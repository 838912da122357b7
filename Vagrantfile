# A Debian 13 VM with snfr-ryu installed from this checkout. See docs/install.md.

PAGE_PORT = 8080
CPUS = 2
MEMORY = 2048

Vagrant.configure("2") do |config|
  config.vm.hostname = "snfr"
  config.vm.box = ENV.fetch("SNFR_BOX", "bento/debian-13")
  config.vm.box_url = ENV["SNFR_BOX_URL"] if ENV["SNFR_BOX_URL"]

  # The page can fail links and switches, so only the host itself may reach it.
  config.vm.network "forwarded_port", id: "page", guest: PAGE_PORT,
    host: Integer(ENV.fetch("SNFR_PAGE_PORT", PAGE_PORT)), host_ip: "127.0.0.1"

  config.vm.provider "virtualbox" do |vm|
    vm.cpus = CPUS
    vm.memory = MEMORY
  end

  config.vm.provider "libvirt" do |vm, override|
    vm.cpus = CPUS
    vm.memory = MEMORY
    override.vm.box = ENV.fetch("SNFR_BOX", "cloud-image/debian-13")
    # The default, NFS, would need a server on the host.
    override.vm.synced_folder ".", "/vagrant", type: "rsync", rsync__exclude: [".venv/"]
  end

  config.vm.provision "shell", path: "scripts/provision", args: ["/vagrant", PAGE_PORT.to_s]
end
